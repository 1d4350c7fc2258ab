// The compressed columns of a sparse Cholesky factor. `starts`, `rows` and `ends` hold 32-bit integers.
// Column j has its diagonal at starts[j]. Rows from `tail` on belong to a dense square of order n at `square`.
import { bytes } from "./lanes";
import { combine, dot } from "./vector";

@inline
function integer(list: usize, k: i32): i32 {
  return load<i32>(list + (<usize>k << 2));
}

@inline
function entry(values: usize, k: i32): f64 {
  return load<f64>(values + bytes(k));
}

@inline
function add(values: usize, k: i32, change: f64): void {
  store<f64>(values + bytes(k), entry(values, k) + change);
}

/** Whether the entries from `a` to `end` are many, and in consecutive rows. */
@inline
function isRun(rows: usize, a: i32, end: i32): bool {
  return end - a >= 8 && integer(rows, end - 1) - integer(rows, a) === end - 1 - a;
}

/** Where a column's last run of rows may start: after the other columns of its own level. */
@inline
function runStart(rows: usize, j: i32, first: i32, end: i32): i32 {
  let a = first + 1;
  while (a < end && integer(rows, a) - j === a - first) a++;
  return isRun(rows, a, end) ? a : end;
}

/** Factors the sparse columns, and updates the square by their entries before `ends`. Returns 1 at a bad pivot. */
export function factorColumns(tail: i32, starts: usize, rows: usize, ends: usize, l: usize, n: i32, square: usize): i32 {
  for (let j = 0; j < tail; j++) {
    const first = integer(starts, j);
    const end = integer(starts, j + 1);
    if (!(entry(l, first) > 0)) return 1;
    const inverse = 1 / sqrt(entry(l, first));
    for (let a = first; a < end; a++) store<f64>(l + bytes(a), entry(l, a) * inverse);
    for (let a = first + 1, last = integer(ends, j); a < last; a++) {
      const column = integer(rows, a);
      const weight = -entry(l, a);
      if (column >= tail) {
        const target = square + bytes(column - tail) * n - bytes(tail);
        for (let b = a; b < end; b++) add(target, integer(rows, b), weight * entry(l, b));
        continue;
      }
      let at = integer(starts, column);
      if (integer(starts, column + 1) - at === end - a) {
        combine(end - a, l + bytes(at), 1, l + bytes(at), weight, l + bytes(a));
        continue;
      }
      for (let b = a; b < end; b++) {
        while (integer(rows, at) < integer(rows, b)) at++;
        add(l, at, weight * entry(l, b));
      }
    }
  }
  return 0;
}

/** The sparse columns' part of x = L^-1 x. */
export function forwardColumns(tail: i32, starts: usize, rows: usize, l: usize, x: usize): void {
  for (let j = 0; j < tail; j++) {
    const first = integer(starts, j);
    const end = integer(starts, j + 1);
    const value = entry(x, j) / entry(l, first);
    store<f64>(x + bytes(j), value);
    if (value === 0) continue;
    const run = runStart(rows, j, first, end);
    for (let a = first + 1; a < run; a++) add(x, integer(rows, a), -value * entry(l, a));
    if (run < end) {
      const target = x + bytes(integer(rows, run));
      combine(end - run, target, 1, target, -value, l + bytes(run));
    }
  }
}

/** Likewise of x = L'^-1 x. */
export function backColumns(tail: i32, starts: usize, rows: usize, l: usize, x: usize): void {
  for (let j = tail - 1; j >= 0; j--) {
    const first = integer(starts, j);
    const end = integer(starts, j + 1);
    const run = runStart(rows, j, first, end);
    let value = entry(x, j);
    for (let a = first + 1; a < run; a++) value -= entry(l, a) * entry(x, integer(rows, a));
    if (run < end) value -= dot(end - run, l + bytes(run), x + bytes(integer(rows, run)));
    store<f64>(x + bytes(j), value / entry(l, first));
  }
}

/** Takahashi's recurrence into `z`, which has its inverted square, and that times each column's entries from `ends` on. */
export function invertColumns(tail: i32, starts: usize, rows: usize, ends: usize, l: usize, z: usize, n: i32, square: usize): void {
  for (let j = tail - 1; j >= 0; j--) {
    const first = integer(starts, j);
    const end = integer(starts, j + 1);
    const last = integer(ends, j);
    const pivot = entry(l, first);
    for (let a = first; a < last; a++) store<f64>(z + bytes(a), 0);
    let diagonal = 1 / pivot;
    for (let a = first + 1; a < end; a++) {
      const weight = entry(l, a);
      let total = entry(z, a);
      if (a < last) {
        const column = integer(rows, a);
        if (column >= tail) {
          const source = square + bytes(column - tail) * n - bytes(tail);
          total += entry(source, column) * weight;
          for (let b = a + 1; b < end; b++) {
            const known = entry(source, integer(rows, b));
            total += known * entry(l, b);
            add(z, b, known * weight);
          }
        } else {
          let at = integer(starts, column);
          total += entry(z, at) * weight;
          if (integer(starts, column + 1) - at === end - a) {
            const below = z + bytes(a + 1);
            total += dot(end - a - 1, z + bytes(at + 1), l + bytes(a + 1));
            combine(end - a - 1, below, 1, below, weight, z + bytes(at + 1));
          } else {
            for (let b = a + 1; b < end; b++) {
              while (integer(rows, at) < integer(rows, b)) at++;
              total += entry(z, at) * entry(l, b);
              add(z, b, entry(z, at) * weight);
            }
          }
        }
      }
      store<f64>(z + bytes(a), -total / pivot);
      diagonal += (total / pivot) * weight;
    }
    store<f64>(z + bytes(first), diagonal / pivot);
  }
}

/** out[k] = from[places[k] - shift] */
export function gather(count: i32, places: usize, shift: i32, from: usize, out: usize): void {
  for (let k = 0; k < count; k++) store<f64>(out + bytes(k), entry(from, integer(places, k) - shift));
}

/** out[places[k] - shift] = from[k] */
export function scatter(count: i32, places: usize, shift: i32, from: usize, out: usize): void {
  for (let k = 0; k < count; k++) store<f64>(out + bytes(integer(places, k) - shift), entry(from, k));
}
