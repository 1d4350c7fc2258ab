export { type ClassOptions, fitClasses, selectClasses } from "./classes/classes.js";
export type { LatentClass, LatentClassModel } from "./classes/result.js";
export { type ClusterOptions, cluster, type MarkerSpecification } from "./cluster/cluster.js";
export type { Clustering } from "./cluster/result.js";
export { type DropoutModel, type DropoutOptions, dropout, type Sensitivity } from "./dropout/dropout.js";
export type { Membership } from "./shared.js";
export { describeMixture, mixtureTables } from "./text.js";
