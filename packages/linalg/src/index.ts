export { columnOf, overlap, quadratic, sandwich, transpose, weightedSum } from "./algebra.js";
export { BatchCholesky } from "./batch.js";
export {
  addPairings,
  fromBundle,
  LANES,
  ResidentLevels,
  type Side,
  toBundle,
} from "./bundle.js";
export { ChainGrouping, type Link } from "./chain-grouping.js";
export { Cholesky } from "./cholesky.js";
export { solveBundle } from "./conjugate-gradients.js";
export { ConstrainedRoot, type Root } from "./constrained-root.js";
export { Crossing } from "./crossing.js";
export {
  apply,
  at,
  crossProduct,
  type Dense,
  dense,
  fromRows,
  outerProduct,
  product,
  rowNorm,
  scaled,
  submatrix,
  toDense,
  toMatrix,
  toRows,
} from "./dense.js";
export { DesignColumns } from "./design-columns.js";
export { type Eigen, symmetricEigen } from "./eigen.js";
export {
  addRowProducts,
  addScaled,
  addScaledRows,
  affine,
  applyElementary,
  combine,
  cumulantTerms,
  type Elementary,
  exp,
  inner,
  log,
  scaleRows,
  total,
  where,
} from "./elementwise.js";
export { type Edges, type Elimination, eliminate } from "./elimination.js";
export { FlatGrouping } from "./flat-grouping.js";
export type { LevelPrior, SparsePrecision, SparseSymmetric } from "./grouping.js";
export { Grouping, groupStarts, isSorted, orderByGroup } from "./grouping.js";
export { fromMlMatrix, type MlMatrixLike, toMlMatrix } from "./interchange.js";
export { invert } from "./inverse.js";
export { Matrix } from "./matrix.js";
export { Places } from "./places.js";
export { addCrossProduct, addGram, addOuterProduct, addProduct } from "./products.js";
export { RelatedGrouping, type Relation } from "./related-grouping.js";
export { shrunkenSums } from "./shrinkage.js";
export { backSmall, factorSmall, forwardSmall } from "./small.js";
export { SparseCholesky, type TailBasis } from "./sparse-cholesky.js";
export { SparsePattern } from "./sparse-pattern.js";
export {
  type AnalyzedPrecision,
  analyzePrecision,
  applySparse,
  pinWeight,
  rootOfPrecision,
  SparseGrouping,
} from "./sparse-precision.js";
export { type Svd, singularValues } from "./svd.js";
export { withWorkspace } from "./workspace.js";
