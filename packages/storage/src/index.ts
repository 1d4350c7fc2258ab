export { type LoadOptions, loadModel } from "./load.js";
export { saveModel } from "./save.js";
