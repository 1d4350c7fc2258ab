export { codeOf, expectClose, numericGradient } from "./assertions.js";
export { type Columns, dataPath, loadData } from "./data.js";
export { expectReference, type ReferenceFit, referenceFits } from "./references.js";
