import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { dataPath, expectClose, loadData } from "@glmm-select/testing";
import { fit, select } from "glmm-select";
import { expect, test } from "vitest";

const main = fileURLToPath(new URL("../dist/main.js", import.meta.url));
const FORMULA = "y ~ lbase + V4 + lage + (1 | subject)";
const epil = loadData("epil");
const estimates = ({ fixed }) => fixed.map(({ estimate }) => estimate);

test.each([
  ["fit", "--likelihood quadrature --nodes 7", { likelihood: "quadrature", nodes: 7 }],
  ["fit", "--likelihood mcem --draws 64 --seed 3", { likelihood: "mcem", draws: 64, seed: 3 }],
  ["fit", "--likelihood mcla --sampler fixed --draws 64", { likelihood: "mcla", sampler: "fixed", draws: 64 }],
  ["fit", "--likelihood pql --reml", { likelihood: "pql", reml: true }],
  ["fit", "--likelihood mql", { likelihood: "mql" }],
  ["fit", "--likelihood npml --points 3", { likelihood: "npml", points: 3 }],
  ["fit", "--reml --reml-method cox-reid", { reml: true, remlMethod: "cox-reid" }],
  ["select", "--method crepe", { method: "crepe" }],
  ["select", "--method cholesky-icq", { method: "cholesky-icq" }],
  ["select", "--method factor-mcem", { method: "factor-mcem" }],
  ["select", "--method glmm-lasso-threshold", { method: "glmm-lasso-threshold" }],
  ["select", "--method relaxed-lasso --folds 3", { method: "relaxed-lasso", folds: 3 }],
  ["select", "--method fence", { method: "fence" }],
  ["select", "--criterion caic", { criterion: "caic" }],
  [
    "select",
    "--search backward --criterion bic-loadings --row-weights slopes",
    { search: "backward", criterion: "bic-loadings", rowWeights: "slopes" },
  ],
])("%s %s gives what the library does", (command, flags, options) => {
  const words = [main, command, dataPath("epil.csv"), FORMULA, "--family", "poisson", "--json", ...flags.split(" ")];
  const printed = JSON.parse(execFileSync(process.execPath, words, { encoding: "utf8", stdio: "pipe" }));
  const model = { fit, select }[command](FORMULA, epil, { family: "poisson", ...options });
  expect([printed.formula, printed.likelihood]).toEqual([model.formula, model.likelihood]);
  expectClose(estimates(printed), estimates(model), 1e-9);
});
