export { isMixture, renderMixturePlots, renderMixtureReport } from "./page.js";
