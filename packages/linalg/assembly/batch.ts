// Many small matrices of one size r, two at a time. Entry (a, b) of them all is column a + b r of a matrix that has
// one row for each, and a batch of vectors has r such columns.
import { bytes, loadLanes, storeLanes } from "./lanes";

/** Adds the identity and factors in place. The diagonal is left as its reciprocal. False unless all are definite. */
export function factorBatch(count: i32, r: i32, h: usize): bool {
  const down = bytes(count);
  const across = down * r;
  const one = f64x2.splat(1);
  for (let k: usize = 0; k < down; k += 16) {
    const single = k + 8 === down;
    for (let b = 0; b < r; b++) {
      const rowB = h + k + b * down;
      let reciprocal = one;
      for (let a = b; a < r; a++) {
        const rowA = h + k + a * down;
        const column = across * b;
        let value = loadLanes(rowA + column, single);
        for (let c: usize = 0; c < column; c += across) {
          value = f64x2.sub(value, f64x2.mul(loadLanes(rowA + c, single), loadLanes(rowB + c, single)));
        }
        if (a === b) {
          value = f64x2.add(value, one);
          const finite = f64x2.lt(value, f64x2.splat(1e300));
          if (!i64x2.all_true(v128.and(finite, f64x2.gt(value, f64x2.splat(0))))) return false;
          reciprocal = f64x2.div(one, f64x2.sqrt(value));
          storeLanes(rowA + column, reciprocal, single);
        } else {
          storeLanes(rowA + column, f64x2.mul(value, reciprocal), single);
        }
      }
    }
  }
  return true;
}

/** x = L^-1 x */
export function forwardBatch(count: i32, r: i32, l: usize, x: usize): void {
  const down = bytes(count);
  const across = down * r;
  for (let a = 0; a < r; a++) {
    const out = x + a * down;
    for (let k: usize = 0; k < down; k += 16) {
      const single = k + 8 === down;
      let value = loadLanes(out + k, single);
      let entry = l + a * down + k;
      for (let known = x; known < out; known += down, entry += across) {
        value = f64x2.sub(value, f64x2.mul(loadLanes(entry, single), loadLanes(known + k, single)));
      }
      storeLanes(out + k, f64x2.mul(value, loadLanes(entry, single)), single);
    }
  }
}

/** x = L'^-1 x */
export function backBatch(count: i32, r: i32, l: usize, x: usize): void {
  const down = bytes(count);
  const across = down * r;
  for (let a = r - 1; a >= 0; a--) {
    const out = x + a * down;
    for (let k: usize = 0; k < down; k += 16) {
      const single = k + 8 === down;
      let value = loadLanes(out + k, single);
      let entry = l + (a + 1) * across - down + k;
      for (let known = x + across - down; known > out; known -= down, entry -= down) {
        value = f64x2.sub(value, f64x2.mul(loadLanes(entry, single), loadLanes(known + k, single)));
      }
      storeLanes(out + k, f64x2.mul(value, loadLanes(entry, single)), single);
    }
  }
}
