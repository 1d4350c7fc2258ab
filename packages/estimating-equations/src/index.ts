export { type GeeModel, type GeeOptions, gee } from "./gee/gee.js";
export { fitMoments, type MomentModel, type MomentOptions, type VarianceComponent } from "./moments/fit-moments.js";
export { GEE_OPTIONS, MOMENT_OPTIONS } from "./options.js";
export { describeEquations, equationSections } from "./text.js";
