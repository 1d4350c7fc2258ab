export { expandCategories } from "./design/category-columns.js";
export { buildDesign, type Design, type DesignOptions, type RandomDesign } from "./design/design.js";
export { earlyWarnings, explainingErrors } from "./design/doubts.js";
export { type ByPart, byPart, PART_NAMES, type PartName, parsePart } from "./design/parts.js";
export { applyRecipe, recipeOf, seriesOf } from "./design/recipe.js";
export type { NewRows, Recipe } from "./design/recipe-types.js";
export { parseSeries, type SeriesDesign } from "./design/series.js";
export { curveGrid, isCurve } from "./evaluate/spline.js";
export { tokenSquares } from "./hashing/importance.js";
export type { SparseRow } from "./hashing/tokens.js";
export { print as printExpression, quoteName } from "./syntax/expression.js";
export { type Cell, type Data, toTable } from "./table/data.js";
export type { ArqueroTable, ArrowTable } from "./table/foreign.js";
export { columnsOf, type DesignColumn, lazyColumns, markedColumns, type Term } from "./terms/coding.js";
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
export { expandTerms, INTERCEPT } from "./terms/terms.js";
