// Score tests of what each fixed term may lack: a random slope, its groups' means, or a curve.
import { dot, listNames, normalCdf } from "@glmm-select/core";
import { printExpression, type Term } from "@glmm-select/formula";
import {
  addCrossProduct,
  addGram,
  addProduct,
  affine,
  apply,
  Cholesky,
  inner,
  Matrix,
  scaleRows,
  toDense,
  total,
  transpose,
  withWorkspace,
} from "@glmm-select/linalg";
import { excessOf, GroupedScores, rowSpread } from "@glmm-select/model";
import { chiSquareTail, fTail } from "../distributions.js";
import { type Evidence, levelMeans, robustAdvice, robustRemedies, standardColumn } from "./evidence.js";
import { type Check, isClear, ranked, rounded, verdict } from "./verdict.js";

/** The variance of a coefficient, over what the model says. */
const NOTABLE_SPREAD = 1.2;
/** The sd of what is left out, in residual sds or on the scale of the link. */
const NOTABLE_EFFECT = 0.1;
/** A smaller share of a column's variance or information is rounding. */
const NEGLIGIBLE = 1e-7;
/** No score test below this reaches the checks' level. */
const NEVER_CLEAR = 5;
/** A term with more columns than this gets no slope. */
const WIDEST = 20;

function slopedTerms({ design }: Evidence): Term[] {
  return design.fixed.filter(({ variables, columns }) => variables.length > 0 && columns.length <= WIDEST);
}

export function missingSlope(evidence: Evidence): Check | null {
  const { model, objective, parameters, factors } = evidence;
  const findings = ranked(
    factors.flatMap((factor) => {
      const { group, grouping, effects } = factor;
      const scores = new GroupedScores(objective, parameters, grouping);
      return slopedTerms(evidence).flatMap(({ label, variables, columns }) =>
        columns.flatMap(({ name, values }) =>
          withWorkspace(() => {
            const z = standardColumn(evidence, values);
            if (effects.has(name) || levelMeans(evidence, factor, z).share > 1 - NEGLIGIBLE) return [];
            // Rows that vary too much would spread the groups' scores without any slope.
            const rows = rowSpread(objective, z, evidence.repeats);
            const { ratio, df } = scores.spread(z, rows.kurtosis);
            const statistic = ratio / Math.max(1, rows.ratio);
            const p = df >= 1 ? normalCdf(-excessOf({ ratio: statistic, df })) : Number.NaN;
            return [{ label, order: variables.length, group, statistic, p, isLarge: statistic > NOTABLE_SPREAD }];
          }),
        ),
      );
    }),
  );
  if (findings.length === 0) return null;
  const [worst] = findings;
  const clear = findings.filter((own) => isClear(own) && own.group === worst.group);
  const labels = [...new Set(clear.map(({ label }) => label))];
  // A missing slope shows in its interactions too, whose own slopes the groups may be unable to tell from it.
  const lowest = Math.min(...clear.map(({ order }) => order));
  const simplest = [...new Set(clear.filter(({ order }) => order === lowest).map(({ label }) => label))];
  return verdict(
    "missing-slope",
    worst,
    "No fixed effect without a random slope clearly differs between groups.",
    `The effect of ${listNames(labels)} differs between the levels of "${worst.group}", up to ${rounded(worst.statistic)} times as much in variance as the model allows, so its standard error is too small. Offer the slope, as in (1 + ${labels.slice(0, 5).join(" + ")} | ${worst.group}).${robustAdvice(model)}`,
    [{ slopes: { group: worst.group, terms: simplest.slice(0, 5) } }, ...robustRemedies(model)],
  );
}

/** The score test of adding `columns`, and the sd of what they would add that the model's columns cannot. */
function addedColumns(evidence: Evidence, columns: Matrix): { chiSquare: number; rank: number; size: number } {
  const { objective, projected } = evidence;
  const { system, modes, rowScores, problem } = objective;
  const count = columns.columns;
  const information = addGram(
    Matrix.zeros(count, count),
    1,
    columns,
    system.solveMarginal(columns.clone(), modes.weights),
  );
  const raw = information.toArray();
  const shared = addCrossProduct(Matrix.zeros(projected.columns, count), 1, projected, columns);
  const left = toDense(addGram(information, -1, shared));
  for (let j = 0; j < count; j++) {
    const diagonal = j * (count + 1);
    if (!(left.values[diagonal] > NEGLIGIBLE * raw[diagonal])) left.values[diagonal] = 0;
  }
  const factor = new Cholesky(left, NEGLIGIBLE);
  // An estimate by another likelihood leaves Laplace's score of the model's own columns off zero.
  const rest = apply(transpose(evidence.root), evidence.fixedScores);
  const scores = addCrossProduct(Matrix.zeros(count), 1, columns, rowScores).values.map(
    (score, j) => score - dot(shared.column(j).values, rest),
  );
  const step = Matrix.from(factor.solve(scores));
  const [chiSquare, rank] = [dot(scores, step.values), count - factor.dropped.length];
  if (evidence.isThrifty && chiSquare < NEVER_CLEAR) return { chiSquare, rank, size: 0 };
  const added = addProduct(Matrix.zeros(columns.rows), 1, columns, step);
  const spanned = apply(evidence.root, addProduct(Matrix.zeros(shared.rows), 1, shared, step).values);
  addProduct(added, -1, problem.x, Matrix.from(spanned));
  affine(added, 1, added, -total(added) / added.rows);
  return {
    chiSquare: chiSquare / Math.max(1, rowSpread(objective, added, evidence.repeats).ratio),
    rank,
    size: Math.sqrt(inner(added, added) / added.rows) / evidence.scale,
  };
}

/** Mundlak's (1978) test: a covariate's group means are added to it. */
export function withinBetween(evidence: Evidence): Check | null {
  const { design, factors, ones } = evidence;
  const findings = ranked(
    factors.flatMap((factor) =>
      design.fixed.flatMap(({ label, variables, factors: coded, columns }) =>
        withWorkspace(() => {
          if (variables.length !== 1 || columns.length !== 1) return [];
          const { group, grouping } = factor;
          const { share, means } = levelMeans(evidence, factor, standardColumn(evidence, columns[0].values));
          if (share < NEGLIGIBLE || share > 1 - NEGLIGIBLE || grouping.levels < 4) return [];
          const { chiSquare, rank, size } = addedColumns(
            evidence,
            grouping.spread(Matrix.zeros(ones.rows), 1, ones, means),
          );
          // The score is about K times the squared correlation over K groups, and may pass K where sizes differ.
          const [levels, df] = [grouping.levels, grouping.levels - 2];
          const p = fTail(df * Math.expm1(chiSquare / levels), 1, df);
          const numbers = coded.length > 0 ? `dummy(${label})` : label;
          return rank > 0 ? [{ label, numbers, group, statistic: size, p, isLarge: size > NOTABLE_EFFECT }] : [];
        }),
      ),
    ),
  );
  if (findings.length === 0) return null;
  const [worst] = findings;
  const groups = design.random.find(({ group }) => group === worst.group)?.groupVariables ?? [];
  const term = `ave(${[worst.numbers, ...groups.map(printExpression)].join(", ")})`;
  return verdict(
    "within-between",
    worst,
    "No covariate's effect between groups clearly differs from its effect within them.",
    `The effect of ${worst.label} between the levels of "${worst.group}" differs from its effect within them, and its coefficient mixes the two. Add each group's mean of it, as the term ${term}.`,
    [{ term }],
  );
}

export function nonlinear(evidence: Evidence): Check | null {
  const findings = ranked(
    evidence.design.fixed.flatMap(({ label, plain, columns }) =>
      withWorkspace(() => {
        if (!plain) return [];
        const z = standardColumn(evidence, columns[0].values);
        const powers = Matrix.unset(z.rows, 2);
        scaleRows(powers.column(1), z, scaleRows(powers.column(0), z, z));
        const { chiSquare, rank, size } = addedColumns(evidence, powers);
        if (rank === 0) return [];
        return [{ label, statistic: size, p: chiSquareTail(chiSquare, rank), isLarge: size > NOTABLE_EFFECT }];
      }),
    ),
  );
  if (findings.length === 0) return null;
  const [worst] = findings;
  const labels = findings.filter(isClear).map(({ label }) => label);
  return verdict(
    "nonlinear",
    worst,
    "No numeric term clearly needs a curve.",
    `The effect of ${listNames(labels)} is not a straight line. Write s(${worst.label}) or poly(${worst.label}, 2).`,
    [`s(${worst.label})`, `poly(${worst.label}, 2)`].map((replacement) => ({
      curve: { term: worst.label, replacement },
    })),
  );
}
