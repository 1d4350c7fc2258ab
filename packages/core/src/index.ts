export { areAll, areEqual, concatenate, dot, indices, liesWithin, rowsWhere, sum, take, takeCodes } from "./arrays.js";
export { GlmmError, isGlmmError, type Warning, warning } from "./errors.js";
export { extentOf, extentWithout, isAllFinite } from "./extent.js";
export { byCodePoint, choose, listNames, refuseUnknownOptions, suggestName } from "./names.js";
export { once } from "./once.js";
export {
  checkNumber,
  checkOptions,
  checkValues,
  choiceOption,
  customOption,
  type Flag,
  listOption,
  namedOption,
  numberOption,
  numberOrWord,
  type Option,
  type OptionsOf,
  type OptionTable,
  parseNumber,
  type Range,
  refuseValue,
  type Suggested,
  switchOption,
  textOption,
} from "./options.js";
export { createReporter, PROGRESS_OPTIONS, type Progress, type ProgressOptions, type Reporter } from "./progress.js";
export { createRandom, type Random } from "./random.js";
export {
  digamma,
  LOG_TWO_PI,
  logChoose,
  logGamma,
  logNormalCdf,
  normalCdf,
  normalQuantile,
  tetragamma,
  trigamma,
} from "./special.js";
export {
  type Column,
  columnOfCells,
  FactorBuilder,
  type FactorColumn,
  factorOfCells,
  hasTwinNumbers,
  type LogicalColumn,
  labelOfCell,
  MILLISECONDS_A_DAY,
  type NumericColumn,
  type Response,
  type Row,
  spellNumber,
  Table,
} from "./table.js";
