import { spawnSync } from "node:child_process";
import { indices } from "@glmm-select/core";
import { DESIGNS, simulateDesign, tallDesign } from "@glmm-select/designs";
import { type FitOptions, fit, select } from "glmm-select";
import { type Columns, pathTo, realData, withCsv } from "./files.js";
import { brief, duration, medianSeconds, type Rows } from "./timing.js";

export interface Race {
  readonly name: string;
  data(): Columns;
  readonly formula: string;
  readonly family: string;
  readonly peers: readonly string[];
  /** Makes it a selection, which R races with this smaller job. */
  readonly peerFormula?: string;
  readonly options?: Pick<FitOptions, "zeroFormula" | "dispersionFormula">;
  /** The peer's call on `model` and `table`, where the family's name does not say it all. */
  readonly peerCall?: string;
}

const TEN = indices(10, 1)
  .map((j) => `x${j}`)
  .join(" + ");
export const TALL_FORMULA = `y ~ ${TEN} + (1 + x1 + x2 | g)`;
const BOTH = ["lme4", "glmmTMB"];

function real(name: string, file: string, formula: string, family: string): Race {
  return { name, data: () => realData(file), formula, family, peers: family === "gaussian" ? ["lme4"] : BOTH };
}

function tall(name: string, family: "gaussian" | "binomial", rows: number, peer: string): Race {
  return {
    name,
    data: () => simulateDesign(tallDesign(family, rows), 1).data,
    formula: TALL_FORMULA,
    family,
    peers: [peer],
  };
}

function selection(name: string, design: string, formula: string, peer: string, peerFormula: string): Race {
  return {
    name,
    data: () => simulateDesign(DESIGNS[design], 1).data,
    formula,
    family: "binomial",
    peers: [peer],
    peerFormula,
  };
}

export const RACES: readonly Race[] = [
  real("fit: Gaussian, 180 rows (sleepstudy)", "sleepstudy", "Reaction ~ Days + (Days | Subject)", "gaussian"),
  real(
    "fit: binomial with a slope, 1,934 rows (Contraception)",
    "contraception",
    "use ~ age + I(age^2) + urban + livch + (urban | district)",
    "binomial",
  ),
  tall("fit: Gaussian, 200,000 rows", "gaussian", 200_000, "lme4"),
  tall("fit: binomial, 20,000 rows", "binomial", 20_000, "glmmTMB"),
  real(
    "fit: crossed binomial, 7,584 rows (VerbAgg)",
    "verbagg",
    "r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item)",
    "binomial",
  ),
  real(
    "fit: crossed Gaussian, 73,421 rows (InstEval)",
    "insteval",
    "y ~ service * factor(dept) + (1 | s) + (1 | d)",
    "gaussian",
  ),
  selection(
    "select among 100 + 101; R fits only the true model",
    "factor-100",
    "y ~ . + (. | g)",
    "glmmTMB",
    `y ~ ${TEN} + rr(1 + ${TEN} | g, d = 3)`,
  ),
  selection(
    "select among 500; R runs `cv.glmnet` without groups",
    "wide-binomial",
    "y ~ . + (1 | g)",
    "glmnet",
    "y ~ .",
  ),
];

/** The quickest of the peers that are installed. */
function fastestPeer(
  { peers, formula, peerFormula = formula, family, peerCall = "" }: Race,
  path: string,
): { name: string; seconds: number } | undefined {
  // OpenBLAS picks its kernels itself unless these pin it to slower ones.
  const env = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
  const results = peers.flatMap((peer) => {
    const { status, stdout } = spawnSync(
      "Rscript",
      [pathTo("tooling/bench/peer.R"), peer, path, peerFormula, family, peerCall],
      {
        encoding: "utf8",
        env,
      },
    );
    const [seconds, version] = status === 0 ? stdout.split(" ") : [];
    return status === 0 ? [{ name: `${peer} ${version}`, seconds: Number(seconds) }] : [];
  });
  return results.sort((a, b) => a.seconds - b.seconds)[0];
}

export function raceRows(races: readonly Race[], withPeers: boolean): Rows {
  const rows = races.map((race) => {
    const { name, formula, family, peerFormula, options } = race;
    const data = race.data();
    const seconds = medianSeconds(() => (peerFormula ? select : fit)(formula, data, { family, ...options }));
    const peer = withPeers ? withCsv(data, (path) => fastestPeer(race, path)) : undefined;
    return [
      name,
      duration(seconds),
      ...(peer ? [duration(peer.seconds), peer.name, `${brief(peer.seconds / seconds)}x`] : ["", "", ""]),
    ];
  });
  return [["job", "ours", "R", "peer", "ratio"], ...rows];
}
