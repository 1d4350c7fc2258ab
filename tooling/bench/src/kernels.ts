import { createRandom } from "@glmm-select/core";
import * as linalg from "@glmm-select/linalg";
import asc from "assemblyscript/asc";
import { brief, medianSeconds, type Rows } from "./timing.js";

const { Matrix } = linalg;
const ORDER = 500;
const LENGTH = 4096;
const REPEATS = 200;

/** The GFLOP/s that independent f64x2 multiplications and additions reach, with no memory traffic. */
async function peakRate(registers: number): Promise<number> {
  const chains = [..."abcdefghijkl"].slice(0, registers);
  const source = `export function spin(count: i32, seed: f64): f64 {
    const step = f64x2.splat(seed);
    ${chains.map((name, k) => `let ${name} = f64x2.splat(seed + ${k});`).join(" ")}
    for (let turn = 0; turn < count; turn++) { ${chains.map((name, k) => `${name} = f64x2.${k % 2 ? "add" : "mul"}(${name}, step);`).join(" ")} }
    return ${chains.map((name) => `f64x2.extract_lane(${name}, 0) + f64x2.extract_lane(${name}, 1)`).join(" + ")};
  }`;
  const { binary } = await asc.compileString(source, { optimizeLevel: 3, runtime: "stub", enable: ["simd"] });
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(new Uint8Array(binary ?? [])));
  const count = 5e6;
  return (2 * chains.length * count) / 1e9 / medianSeconds(() => (exports.spin as CallableFunction)(count, 1), 1);
}

function plainProduct(out: Float64Array, a: Float64Array, b: Float64Array): void {
  for (let j = 0; j < ORDER; j++) {
    for (let k = 0; k < ORDER; k++) {
      const weight = b[k + j * ORDER];
      for (let i = 0; i < ORDER; i++) out[i + j * ORDER] += a[i + k * ORDER] * weight;
    }
  }
}

/** The sum over the first `count` rows of columns i and j. */
function plainDot(a: Float64Array, i: number, j: number, count: number): number {
  let total = 0;
  for (let k = 0; k < count; k++) total += a[k + i * ORDER] * a[k + j * ORDER];
  return total;
}

function plainCrossProduct(out: Float64Array, a: Float64Array): void {
  for (let j = 0; j < ORDER; j++) for (let i = 0; i < ORDER; i++) out[i + j * ORDER] = plainDot(a, i, j, ORDER);
}

function plainCholesky(upper: Float64Array): void {
  for (let j = 0; j < ORDER; j++) {
    for (let i = 0; i <= j; i++) {
      const left = upper[i + j * ORDER] - plainDot(upper, i, j, i);
      upper[i + j * ORDER] = i === j ? Math.sqrt(left) : left / upper[i + i * ORDER];
    }
  }
}

function plainLogistic(out: Float64Array, x: Float64Array): void {
  for (let i = 0; i < LENGTH; i++) {
    const e = Math.exp(-x[i]);
    const mean = 1 / (1 + e);
    out[i] = -Math.log1p(e);
    out[i + LENGTH] = 1 - mean;
    out[i + 2 * LENGTH] = mean * (1 - mean);
    out[i + 3 * LENGTH] = mean * (1 - mean) * (1 - 2 * mean);
  }
}

function plainExp(out: Float64Array, x: Float64Array): void {
  for (let i = 0; i < LENGTH; i++) out[i] = Math.exp(x[i]);
}

function plainLog(out: Float64Array, x: Float64Array): void {
  for (let i = 0; i < LENGTH; i++) out[i] = Math.log(x[i]);
}

export async function kernelRows(): Promise<Rows> {
  const peak = Math.max(await peakRate(8), await peakRate(10), await peakRate(12));
  const random = createRandom(1);
  return linalg.withWorkspace(() => {
    const a = linalg.toMatrix(linalg.dense(ORDER, ORDER, random.normal));
    const out = Matrix.zeros(ORDER, ORDER);
    const definite = linalg.toDense(linalg.addGram(a.clone().clear(), 1, a));
    const x = linalg.toMatrix(linalg.dense(LENGTH, 1, () => 3 * random.uniform()));
    const [ones, terms] = [Matrix.filled(LENGTH, 1), Matrix.zeros(LENGTH, 4)];
    const [plainA, plainOut, plainX] = [a.toArray(), out.toArray(), x.toArray()];

    const rate = (name: string, flops: number, ...ways: (() => unknown)[]): string[] => [
      name,
      ...ways.map((way) => `${brief(flops / 1e9 / medianSeconds(way, 0.7))} GFLOP/s`),
    ];
    const repeated = (way: () => unknown) => (): void => {
      for (let k = 0; k < REPEATS; k++) way();
    };
    const pace = (name: string, ...ways: (() => unknown)[]): string[] => [
      name,
      ...ways.map((way) => `${brief((1e9 * medianSeconds(repeated(way), 0.4)) / (LENGTH * REPEATS))} ns`),
    ];
    return [
      ["kernel", "SIMD", "plain loop"],
      ["bare f64x2 multiply-add", `${brief(peak)} GFLOP/s`, ""],
      rate(
        `A B, order ${ORDER}`,
        2 * ORDER ** 3,
        () => linalg.addProduct(out, 1, a, a),
        () => plainProduct(plainOut, plainA, plainA),
      ),
      rate(
        `A'B, order ${ORDER}`,
        2 * ORDER ** 3,
        () => linalg.addCrossProduct(out, 1, a, a),
        () => plainCrossProduct(plainOut, plainA),
      ),
      rate(
        `Cholesky, order ${ORDER}`,
        ORDER ** 3 / 3,
        () => new linalg.Cholesky(definite),
        () => plainCholesky(definite.values.slice()),
      ),
      pace(
        "exp, a value",
        () => linalg.exp(terms.column(0), x),
        () => plainExp(plainOut, plainX),
      ),
      pace(
        "log, a value",
        () => linalg.log(terms.column(0), x),
        () => plainLog(plainOut, plainX),
      ),
      pace(
        "logistic density and 3 derivatives, a row",
        () => linalg.cumulantTerms(terms, "softplus", x, ones, ones),
        () => plainLogistic(plainOut, plainX),
      ),
    ];
  });
}
