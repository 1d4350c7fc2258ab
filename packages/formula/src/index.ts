export { columnsOf, type DesignColumn, type Term } from "./coding.js";
export { type Cell, type Data, toTable } from "./data.js";
export { buildDesign, type Design, type DesignOptions, type RandomDesign } from "./design.js";
export { quoteName } from "./expression.js";
export { type Formula, parseFormula, printRandomTerm, type StructureCall } from "./formula.js";
export { LIMITS } from "./limits.js";
export { type Mention, mentionedTerms } from "./mentions.js";
export { applyRecipe, type NewRows, type Recipe, recipeOf } from "./recipe.js";
export { INTERCEPT } from "./terms.js";
