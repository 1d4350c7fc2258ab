export { DESIGNS, tallDesign } from "./catalogue.js";
export { countWrongTerms, type Simulation, type SimulationSpec, simulateDesign } from "./simulate.js";
