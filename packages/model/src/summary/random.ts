import { parseFormula, withoutCentre } from "@glmm-select/formula";
import { type Model, stateOf } from "../model.js";
import { kindOf } from "../terms/kinds.js";
import { formatNumber, type Section } from "./text.js";

/** A wider block shows its standard deviations only. */
const MOST_CORRELATED = 12;

/** I(x - 2.5) as x, which is what a slope on it is a slope on. */
function slopeBehind(term: string): string {
  return /^I\(.* [-+] [\d.e+-]+\)$/.test(term) && !term.includes("):") ? withoutCentre(term) : term;
}

/** For each random term whose columns share one variance, the name of its structure. */
function sharedStructures(model: Model): (string | null)[] {
  const written = stateOf(model).origin?.design.random ?? parseFormula(model.formula).random;
  return model.random.map(({ group, terms }, b) =>
    terms.length > 1 && written[b]?.group === group && kindOf(written[b]).repeatsVariance
      ? written[b].structure.name
      : null,
  );
}

export function randomSections(model: Model): Section[] {
  if (model.random.length === 0) return [];
  const shared = sharedStructures(model);
  const notes: string[] = [];
  const rows = model.random.flatMap(({ group, terms, sd, correlation }, b) => {
    if (shared[b]) {
      notes.push(
        `The ${terms.length} effects of ${shared[b]}() within ${group} share one sd. Its corr is that of ${terms[0]} with ${terms[1]}.`,
      );
      return [[group, `${shared[b]}()`, formatNumber(sd[0]), correlation[1][0].toFixed(2)]];
    }
    const centred = terms.filter((term) => slopeBehind(term) !== term);
    if (centred.length > 0)
      notes.push(`Within ${group}, the intercept is taken at ${centred.map(centreOf).join(", ")}.`);
    const isShown =
      terms.length <= MOST_CORRELATED && correlation.some((row, i) => row.some((r, j) => i !== j && r !== 0));
    return terms.map((term, i) => [
      i === 0 ? group : "",
      slopeBehind(term),
      formatNumber(sd[i]),
      ...correlation[i].slice(0, isShown ? i : 0).map((r) => r.toFixed(2)),
    ]);
  });
  const header = ["group", "term", "sd", ...(rows.some((row) => row.length > 3) ? ["corr"] : [])];
  return [{ topic: "variation", title: "Random effects", table: { header, rows, labels: 2 }, notes }];
}

function centreOf(term: string): string {
  const [, sign, size] = / ([-+]) ([\d.e+-]+)\)$/.exec(term) ?? [];
  return `${slopeBehind(term)} = ${sign === "+" ? "-" : ""}${size}`;
}
