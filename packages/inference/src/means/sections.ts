import { formatNumber, type Section } from "@glmm-select/model";
import { TEST_TITLES } from "../tests/titles.js";
import { type MarginalMeans, spellLevel } from "./means.js";

const MOST_HELD = 5;
const ADJUSTMENTS = {
  tukey: "p-values and intervals allow for the number of comparisons by Tukey's method",
  holm: "p-values allow for the number of comparisons by Holm's method, and intervals by Bonferroni's",
  none: "p-values and intervals make no allowance for the number of comparisons",
};

function brief(items: readonly string[]): string {
  const rest = items.length - MOST_HELD;
  return items.slice(0, MOST_HELD).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

/** What the other columns were set to, in a sentence or two. @internal */
export function describeHeld({ held }: Pick<MarginalMeans, "held">): string[] {
  const entries = Object.entries(held);
  const averaged = entries.flatMap(([name, values]) => (values.length > 1 ? [name] : []));
  const fixed = entries.flatMap(([name, [value, ...others]]) =>
    others.length > 0 ? [] : [`${name} = ${spellLevel(value, Number.isFinite(Number(value)))}`],
  );
  return [
    ...(averaged.length > 0 ? [`Averaged over ${brief(averaged)}.`] : []),
    ...(fixed.length > 0 ? [`At ${brief(fixed)}.`] : []),
  ];
}

/** @internal */
export function meansTitle({ response, of, by, slope, scale, link }: MarginalMeans): string {
  const what = slope === null ? `Marginal means of ${response}` : `Slopes of ${response} on ${slope}`;
  const focal = [...of, ...by];
  return `${what}${focal.length > 0 ? ` by ${focal.join(" and ")}` : ""}${scale === "link" && link !== "identity" ? ` (${link} scale)` : ""}`;
}

/** The means and their comparisons as tables, which text and HTML only render. @internal */
export function meansSections(result: MarginalMeans): Section[] {
  const { of, by, covariates, slope, link, test, level, means, comparisons, adjust, ratio, notes } = result;
  const focal = [...of, ...by];
  const hasDf = [...means, ...comparisons].some(({ df }) => df !== null);
  const header = ["se", ...(hasDf ? ["df"] : []), "lower", "upper"];
  const cells = ({ estimate, se, df, lower, upper }: Omit<MarginalMeans["means"][number], "levels">): string[] => [
    estimate === null ? "not estimable" : formatNumber(estimate),
    formatNumber(se),
    ...(hasDf ? [df?.toFixed(1) ?? "-"] : []),
    ...[lower, upper].map(formatNumber),
  ];
  const pOf = (p: number | null = null): string => (p === 0 ? "<1e-300" : formatNumber(p));
  const coverage = `${Number((100 * level).toPrecision(6))}% intervals by ${TEST_TITLES[test]}.`;
  const table: Section = {
    title: meansTitle(result),
    table: {
      header: [...focal, ...(slope === null ? ["mean", ...header] : ["slope", ...header, "p"])],
      rows: means.map((mean) => [
        ...focal.map((name) => spellLevel(mean.levels[name], covariates.includes(name))),
        ...cells(mean),
        ...(slope === null ? [] : [pOf(mean.p)]),
      ]),
      labels: focal.length,
    },
    notes: [[...describeHeld(result), coverage].join(" "), ...notes],
  };
  if (!adjust) return [table];
  const isSeveral = comparisons.length > new Set(comparisons.map(({ levels }) => JSON.stringify(levels))).size;
  const scale = ratio || link === "identity" ? "" : ` (${link} scale)`;
  const compared: Section = {
    title: `Comparisons${scale}`,
    table: {
      header: [of.join(":"), ratio ?? "difference", ...header, hasDf ? "t" : "z", "p"],
      rows: comparisons.map((own) => [own.label, ...cells(own), own.statistic?.toFixed(2) ?? "-", pOf(own.p)]),
      labels: 1,
    },
    notes: !isSeveral
      ? []
      : [
          `The ${ADJUSTMENTS[adjust]}${by.length > 0 && adjust !== "none" ? `, within each level of ${by.join(" and ")}` : ""}.`,
        ],
  };
  return [table, compared];
}
