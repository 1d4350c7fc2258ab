export { DESIGNS, tallDesign } from "./catalogue.js";
export { simulateCrossed } from "./crossed.js";
export { FIELD_DESIGNS, type FieldSpec, simulateField } from "./field.js";
export { countWrongTerms, type Simulation, type SimulationSpec, simulateDesign } from "./simulate.js";
export { simulateChain, simulateVisits } from "./wide.js";
