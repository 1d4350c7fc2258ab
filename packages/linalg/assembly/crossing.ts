// Products with the part of a crossed model's system that joins two grouping factors, on several vectors side by side.
// A level holds `lanes` doubles, which are 2 or 8.
import { addProduct, bytes, laneSum } from "./lanes";

@inline
function levelAt(lanes: i32, index: usize, row: i32): usize {
  return <usize>load<i32>(index + ((<usize>row) << 2)) * bytes(lanes);
}

@inline
function crossRows(lanes: i32, rows: i32, to: usize, from: usize, alpha: f64, a: usize, x: usize, y: usize): void {
  for (let i = 0; i < rows; ) {
    // The sums stay in registers for as long as the rows share their level.
    const level = levelAt(lanes, to, i);
    const out = y + level;
    let s0 = v128.load(out);
    let s1 = lanes > 2 ? v128.load(out, 16) : s0;
    let s2 = lanes > 2 ? v128.load(out, 32) : s0;
    let s3 = lanes > 2 ? v128.load(out, 48) : s0;
    do {
      const weight = f64x2.splat(alpha * load<f64>(a + bytes(i)));
      const source = x + levelAt(lanes, from, i);
      s0 = addProduct(s0, weight, v128.load(source));
      if (lanes > 2) {
        s1 = addProduct(s1, weight, v128.load(source, 16));
        s2 = addProduct(s2, weight, v128.load(source, 32));
        s3 = addProduct(s3, weight, v128.load(source, 48));
      }
    } while (++i < rows && levelAt(lanes, to, i) === level);
    v128.store(out, s0);
    if (lanes > 2) {
      v128.store(out, s1, 16);
      v128.store(out, s2, 32);
      v128.store(out, s3, 48);
    }
  }
}

/** For each row i: y[to[i]] += alpha a[i] x[from[i]] */
export function crossLanes(lanes: i32, rows: i32, to: usize, from: usize, alpha: f64, a: usize, x: usize, y: usize): void {
  if (lanes === 2) crossRows(2, rows, to, from, alpha, a, x, y);
  else crossRows(8, rows, to, from, alpha, a, x, y);
}

/** out[i] += a[i] times the sum over eight lanes of x[left[i]] y[right[i]] */
export function pairEight(rows: i32, left: usize, right: usize, a: usize, x: usize, y: usize, out: usize): void {
  for (let i = 0; i < rows; i++) {
    const l = x + levelAt(8, left, i);
    const r = y + levelAt(8, right, i);
    const low = addProduct(f64x2.mul(v128.load(l), v128.load(r)), v128.load(l, 16), v128.load(r, 16));
    const high = addProduct(f64x2.mul(v128.load(l, 32), v128.load(r, 32)), v128.load(l, 48), v128.load(r, 48));
    store<f64>(out + bytes(i), load<f64>(out + bytes(i)) + load<f64>(a + bytes(i)) * laneSum(f64x2.add(low, high)));
  }
}

/** out[lane] = the sum over the levels of a b */
export function dotLanes(lanes: i32, levels: i32, a: usize, b: usize, out: usize): void {
  const width = bytes(lanes);
  for (let pair: usize = 0; pair < width; pair += 16) v128.store(out + pair, f64x2.splat(0));
  for (let k = 0; k < levels; k++, a += width, b += width) {
    for (let pair: usize = 0; pair < width; pair += 16) {
      v128.store(out + pair, addProduct(v128.load(out + pair), v128.load(a + pair), v128.load(b + pair)));
    }
  }
}

/** out = a + scales[lane] b */
export function addScaledLanes(lanes: i32, levels: i32, out: usize, a: usize, scales: usize, b: usize): void {
  const width = bytes(lanes);
  for (let k = 0; k < levels; k++, out += width, a += width, b += width) {
    for (let pair: usize = 0; pair < width; pair += 16) {
      v128.store(out + pair, addProduct(v128.load(a + pair), v128.load(scales + pair), v128.load(b + pair)));
    }
  }
}
