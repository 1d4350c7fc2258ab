export { expandCategories } from "./design/category-columns.js";
export { buildDesign, type Design, type DesignOptions, type RandomDesign } from "./design/design.js";
export { applyRecipe, recipeOf } from "./design/recipe.js";
export type { NewRows, Recipe } from "./design/recipe-types.js";
export { curveGrid, isCurve } from "./evaluate/spline.js";
export { tokenSquares } from "./hashing/importance.js";
export type { SparseRow } from "./hashing/tokens.js";
export { quoteName } from "./syntax/expression.js";
export { type Cell, type Data, toTable } from "./table/data.js";
export type { ArqueroTable, ArrowTable } from "./table/foreign.js";
export { columnsOf, type DesignColumn, type Term } from "./terms/coding.js";
export {
  argumentsOf,
  type Formula,
  isHashedTerm,
  parseFormula,
  printRandomTerm,
  type StructureCall,
  withCentre,
  withoutCentre,
} from "./terms/formula.js";
export { type Mention, mentionedTerms } from "./terms/mentions.js";
export { INTERCEPT } from "./terms/terms.js";
