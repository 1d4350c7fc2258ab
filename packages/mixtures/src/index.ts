export type { ClassOptions } from "./classes/classes.js";
export type { ClassCount, LatentClass, LatentClassModel } from "./classes/result.js";
export { type ClusterOptions, cluster, type MarkerSpecification } from "./cluster/cluster.js";
export type { Cluster, ClusterCount, Clustering, PosteriorMean } from "./cluster/result.js";
export { type DropoutModel, type DropoutOptions, dropout } from "./dropout/dropout.js";
export type { Sensitivity } from "./dropout/result.js";
export { fit, select } from "./populations.js";
export { describeMixture, type MixtureTable, mixtureSections, mixtureTables } from "./text.js";
