// Kernels work on two doubles at a time. Lengths and strides are in bytes unless a name says otherwise.

/** Two doubles, or at the odd end of a vector one double twice. */
@inline
export function loadLanes(at: usize, single: bool): v128 {
  return single ? v128.load64_splat(at) : v128.load(at);
}

@inline
export function storeLanes(at: usize, value: v128, single: bool): void {
  if (single) v128.store64_lane(at, value, 0);
  else v128.store(at, value);
}

@inline
export function laneSum(value: v128): f64 {
  return f64x2.extract_lane(value, 0) + f64x2.extract_lane(value, 1);
}

/** total + a b */
@inline
export function addProduct(total: v128, a: v128, b: v128): v128 {
  return f64x2.add(total, f64x2.mul(a, b));
}

/** The bytes of `count` doubles. */
@inline
export function bytes(count: i32): usize {
  return (<usize>count) << 3;
}
