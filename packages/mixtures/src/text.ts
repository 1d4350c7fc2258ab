import type { Section } from "@glmm-select/model";
import { formatNumber, type Model, sectionLines } from "@glmm-select/model";
import type { LatentClassModel } from "./classes/result.js";
import type { Clustering } from "./cluster/result.js";
import type { DropoutModel } from "./dropout/dropout.js";

/** The first `labels` columns are text, and the rest numbers. @internal */
export interface MixtureTable {
  readonly title: string;
  readonly header: readonly string[];
  readonly rows: readonly string[][];
  readonly labels: number;
}

const withError = (value?: { estimate: number; se: number | null } | null): string =>
  value ? `${formatNumber(value.estimate)}${value.se === null ? "" : ` (${formatNumber(value.se)})`}` : "-";
const score = (value: number | null): string => value?.toFixed(2) ?? "-";

/** Makes rows of a label and then a cell for each of `columns`. */
function rowsOver<T>(columns: readonly T[]): (label: string, cell: (own: T, k: number) => string) => string[] {
  return (label, cell) => [label, ...columns.map(cell)];
}

function classTables({ components, membership, comparison, fixed, random }: LatentClassModel): MixtureTable[] {
  const row = rowsOver(components);
  const effects = random[0].terms.filter((term) => components.some((own) => own.random[0]?.terms.includes(term)));
  const formulas = components.map(({ formula }, k) => [`${k + 1}`, formula]);
  const counts = comparison.map(({ components: count, df, logLik, aic, bic }) => [
    `${count}`,
    `${df ?? "-"}`,
    ...[logLik, aic, bic].map(score),
  ]);
  return [
    {
      title: "Terms of each class",
      header: ["class", "formula"],
      rows: components[0].lambda === undefined ? [] : formulas,
      labels: 2,
    },
    {
      title: "Latent classes: estimate (se)",
      header: row("", (_, k) => `class ${k + 1}`),
      rows: [
        row("weight", ({ weight }) => weight.toFixed(3)),
        row(`levels of ${membership.group}`, (_, k) => `${membership.likeliest.filter((own) => own === k).length}`),
        ...fixed.map(({ term }) => row(term, (own) => withError(own.fixed.find((effect) => effect.term === term)))),
        ...effects.map((term) =>
          row(`sd of ${term}`, ({ random: [own] }) => formatNumber(own?.sd[own.terms.indexOf(term)] ?? null)),
        ),
        row("residual sd", ({ sigma }) => formatNumber(sigma)),
      ],
      labels: 1,
    },
    {
      title: "Numbers of classes",
      header: ["classes", "parameters", "logLik", "AIC", "BIC"],
      rows: counts.length > 1 ? counts : [],
      labels: 0,
    },
  ];
}

function clusterTables({ components, markers, membership, comparison, diagnostics }: Clustering): MixtureTable[] {
  const row = rowsOver(components);
  const names = components[0].effects.map(({ marker, term }) => `${marker}: ${term}`);
  const shared = markers.flatMap(({ response, fixed, sigma }) => [
    ...fixed.map((effect) => [`${response}: ${effect.term}`, withError(effect)]),
    ...(sigma ? [[`${response}: residual sd`, withError(sigma)]] : []),
  ]);
  const { draws, maxRhat, minEffectiveSize, acceptance } = diagnostics;
  return [
    {
      title: "Markers",
      header: ["formula", "family", "rows"],
      rows: markers.map(({ formula, family, link, nobs }) => [formula, `${family} (${link})`, `${nobs}`]),
      labels: 2,
    },
    {
      title: "Clusters: posterior mean (sd)",
      header: row("", (_, k) => `cluster ${k + 1}`),
      rows: [
        row("weight", ({ weight, weightSe }) => withError({ estimate: weight, se: weightSe })),
        row(`levels of ${membership.group}`, ({ size }) => `${size}`),
        row(
          "of which uncertain",
          (_, k) => `${membership.likeliest.filter((own, i) => own === k && membership.uncertain[i]).length}`,
        ),
        ...names.map((name, a) => row(name, ({ effects }) => withError(effects[a]))),
        ...names.map((name, a) => row(`sd of ${name}`, ({ effects }) => formatNumber(effects[a].sd))),
      ],
      labels: 1,
    },
    { title: "Shared by the clusters", header: ["parameter", "posterior mean (sd)"], rows: shared, labels: 1 },
    {
      title: "Penalized expected deviance",
      header: ["clusters", "deviance", "PED", "its error"],
      rows: comparison.map(({ components: count, deviance, ped, pedSe }) => [
        `${count}`,
        ...[deviance, ped, pedSe].map((value) => value.toFixed(1)),
      ]),
      labels: 0,
    },
    {
      title: "Convergence of two chains",
      header: ["draws", "largest R-hat", "least effective size", "moves accepted"],
      rows: [[`${draws}`, maxRhat.toFixed(3), minEffectiveSize.toFixed(0), acceptance.toFixed(2)]],
      labels: 0,
    },
  ];
}

function sensitivityTable({ sensitivity, fixed, attendance, random }: DropoutModel): MixtureTable {
  const row = rowsOver(sensitivity);
  return {
    title: "Sensitivity to the missed visits: estimate (se)",
    header: row("", ({ model, width }) => (width === null ? model : `${model} ${width}`)),
    rows: [
      ...fixed.map(({ term }, j) => row(term, (own) => withError(own.fixed[j]))),
      ...attendance.map(({ term }, j) => row(`attendance: ${term}`, (own) => withError(own.attendance[j]))),
      row("gamma", ({ gamma }) => withError(gamma)),
      ...random[0].terms.map((term, a) => row(`sd of ${term}`, ({ sd }) => formatNumber(sd[a]))),
      row("residual sd", ({ sigma }) => formatNumber(sigma)),
      row("logLik", ({ logLik }) => score(logLik)),
    ],
    labels: 1,
  };
}

/** What a result has beyond a model's usual fields. Any other model has no such tables. @internal */
export function mixtureTables(result: Model | Clustering): MixtureTable[] {
  if ("sensitivity" in result) return [sensitivityTable(result as DropoutModel)];
  if (!("membership" in result)) return [];
  const tables = "markers" in result ? clusterTables(result) : classTables(result as LatentClassModel);
  return tables.filter(({ rows }) => rows.length > 0);
}

/** Those tables, and how to read them. @internal */
export function mixtureSections(result: Model | Clustering): Section[] {
  const tables = mixtureTables(result).map(({ title, ...table }) => ({ title, table }));
  if (!("membership" in result) || "markers" in result) return tables;
  const { components, vcov } = result as LatentClassModel;
  const notes = [
    "The fixed effects and residual variance at the top are averages over the classes, and the random effects include the classes' differences.",
    ...(components[0].lambda !== undefined && vcov
      ? ["The standard errors ignore that the data chose the terms, so they are optimistic."]
      : []),
  ];
  return [...tables, { notes }];
}

/** @internal */
export function describeMixture(result: Model | Clustering): string[] {
  return sectionLines(mixtureSections(result));
}
