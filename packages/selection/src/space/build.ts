// From a design to its candidates: their columns, what each needs, and which must stay.
import { byCodePoint, GlmmError } from "@glmm-select/core";
import { predictableOf } from "@glmm-select/families";
import type { Design, RandomDesign, Term } from "@glmm-select/formula";
import { byPart, PART_NAMES } from "@glmm-select/formula";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import type { Grouping } from "@glmm-select/linalg";
import {
  aliasWarnings,
  type Basis,
  bindRows,
  formOf,
  hasIntercept,
  kindOf,
  type Rows,
  refuseRedundantTerms,
  standardize,
  valuesOf,
  verbatim,
  visitTermOf,
} from "@glmm-select/model";
import type { Plan } from "../plan.js";
import { distantMean } from "./origin.js";
import { type Candidate, type CandidateBlock, FIXED, isRandom, partBlock, type Space } from "./space.js";
import { ancestorsIn, columnRanges, createTermBasis, fixedBasis, type TermBasis } from "./term-basis.js";
import { marginsOf, namedTerms, termKey } from "./terms.js";
import { withoutGroupLevelSlopes } from "./varying.js";

function candidateBlock(
  design: RandomDesign,
  grouping: Grouping,
  plan: Plan,
  rows: Rows,
  termBasis: TermBasis,
): CandidateBlock {
  const [{ terms }, kind] = [design, kindOf(design)];
  const { covariance, rank } = plan.settings;
  const sources = valuesOf(terms);
  const form = formOf(design, Math.min(sources.length, 3), plan.settings);
  if (!kind.isSeparable || !form.rowParameters || form.invariance === "none") {
    const basis =
      form.invariance === "none"
        ? verbatim(sources, rows.count, rows.order)
        : standardize(sources, rows.count, rows.order, () => []);
    return { design, grouping, basis, freedom: "whole", isCentred: false, anchored: new Set() };
  }
  const isFormOpen = kind.isOpen && !isHeld(design, plan);
  const isOpen = isFormOpen && plan.lambda === null && plan.lambdaRandom !== 0;
  const isRankOpen = isFormOpen && form.takesRank && rank === undefined;
  const freedom = isOpen && !covariance ? "form" : isRankOpen ? "rank" : "rows";
  const isCentred =
    plan.refit &&
    plan.lambda === null &&
    plan.strategy.centresSlopes === true &&
    hasIntercept(terms) &&
    form.invariance === "linear";
  const margins = marginsOf(terms, plan.hierarchy);
  const owners = terms.flatMap((term) => term.columns.map(() => term));
  // A refit can write a plain slope centred. A penalized result cannot, and centres only what it must and can undo.
  const canUndo = freedom !== "form" && hasIntercept(terms) && form.invariance === "linear";
  const anchored = new Set(
    terms.slice(1).filter((term) => (isCentred ? !term.plain : canUndo && distantMean(term) !== null)),
  );
  const basis = isCentred
    ? termBasis(terms, (t) => [0, ...ancestorsIn(margins, t)])
    : standardize(sources, rows.count, rows.order, (j) => (anchored.has(owners[j]) ? [0] : []));
  return { design, grouping, basis, freedom, isCentred, anchored };
}

interface Draft extends Omit<Candidate, "ancestors" | "twin"> {
  readonly needs: readonly Term[];
}

function draftsOf(
  { terms, part }: Pick<RandomDesign, "terms" | "part">,
  block: number,
  basis: Basis,
  plan: Plan,
  kept: ReadonlySet<Term>,
): Draft[] {
  const positions = new Map(basis.kept.map((source, j) => [source, j]));
  const margins = marginsOf(terms, plan.hierarchy);
  return columnRanges(terms).map((range, t) => ({
    block,
    part,
    terms: [terms[t]],
    label: terms[t].label,
    columns: range.flatMap((source) => positions.get(source) ?? []),
    needs: ancestorsIn(margins, t).map((margin) => terms[margin]),
    isForced: kept.has(terms[t]) || (!isRandom({ block }) && terms[t].variables.length === 0),
  }));
}

function randomDrafts(design: Design, block: CandidateBlock, b: number, plan: Plan, kept: ReadonlySet<Term>): Draft[] {
  const { terms, part } = block.design;
  const drafts = draftsOf(block.design, b, block.basis, plan, kept);
  if (block.freedom === "whole") {
    const label = terms.map((term) => term.label).join(" + ");
    const columns = drafts.flatMap((draft) => draft.columns);
    return [{ block: b, part, terms, label, columns, needs: [], isForced: drafts.some(({ isForced }) => isForced) }];
  }
  const fixed = new Map(((part && design[part]) ?? design.fixed).map((term) => [termKey(term.variables), term]));
  return drafts.map((draft, t) => {
    const twin = plan.hierarchy ? fixed.get(termKey(terms[t].variables)) : undefined;
    const intercept = block.anchored.has(terms[t]) ? [terms[0]] : [];
    return { ...draft, needs: [...draft.needs, ...(twin ? [twin] : []), ...intercept] };
  });
}

/** Random terms of a zero or dispersion part that the search cannot carry join the chosen model when it is refitted. */
function withPartEffects(design: Design, { refit, scope, strategy, criterion, deviance, likelihood }: Plan): Design {
  const part = design.random.find((block) => block.part)?.part;
  if (!part) return design;
  if (!refit) {
    const cause = `Penalized estimates cannot have a random term in ${part}Formula.`;
    throw new GlmmError("unsupported", cause, "Set refit to true, or keep that formula's fixed terms.");
  }
  const byLikelihood = deviance === "own" && !criterion.deviance && capabilitiesOf(likelihood).takesCoupledParts;
  if (byLikelihood && strategy.choosesParts && !design.residual) return design;
  if (scope === "mean" || design.residual) return { ...design, random: design.random.filter((block) => !block.part) };
  const cause = `The random terms of ${part}Formula can be chosen only by Laplace's likelihood plus a cost.`;
  throw new GlmmError("unsupported", cause, "Use the default likelihood and criterion.");
}

/** Whether a random term is outside the plan's scope, and so stays as it is written. */
function isHeld({ part }: RandomDesign, { scope }: Plan): boolean {
  return scope === (part ? "mean" : "parts");
}

/** The terms that every model has. */
function keptTerms(design: Design, plan: Plan): Set<Term> {
  const { keep, lambdaRandom, scope, options } = plan;
  const kept = namedTerms(design, keep, "keep");
  const held = design.random.filter((block) => lambdaRandom === 0 || isHeld(block, plan));
  const byVisit = design.dispersion?.filter(({ label }) => label === visitTermOf(options)) ?? [];
  const others = [...(scope === "parts" ? design.fixed : []), ...held.flatMap(({ terms }) => terms), ...byVisit];
  for (const term of others) kept.add(term);
  return kept;
}

/** @internal */
export function buildSpace(offered: Design, plan: Plan): Space {
  refuseRedundantTerms(offered.random);
  const design = withPartEffects(offered, plan);
  const open = byPart((name) => (plan.scope === "mean" ? undefined : design[name]));
  const rows = bindRows({ ...design, ...byPart((name) => open[name]?.slice(0, 1)) }, plan.settings.family);
  const { family, observations } = rows.response;
  const kept = keptTerms(design, plan);
  const termBasis = createTermBasis(rows);
  const fixed = fixedBasis(design.fixed, plan, termBasis, kept);
  const parts = PART_NAMES.flatMap((name) => {
    const terms = open[name];
    return terms
      ? { name, parameter: predictableOf(family)[name], terms, basis: fixedBasis(terms, plan, termBasis, kept) }
      : [];
  });
  const warnings = [...design.warnings];
  const blocks = design.random.map((block, b) =>
    candidateBlock(withoutGroupLevelSlopes(block, kept, warnings), rows.groupings[b], plan, rows, termBasis),
  );

  const drafts = [
    ...draftsOf({ terms: design.fixed }, FIXED, fixed, plan, kept),
    ...parts.flatMap(({ name, terms, basis }, k) => draftsOf({ terms, part: name }, partBlock(k), basis, plan, kept)),
    ...blocks.flatMap((block, b) => randomDrafts(design, block, b, plan, kept)),
  ]
    .filter(({ columns }) => columns.length > 0)
    .sort((a, b) => a.block - b.block || byCodePoint(termKey(a.terms[0].variables), termKey(b.terms[0].variables)));
  const ids = new Map(drafts.map(({ terms }, id) => [terms[0], id]));
  const parents = drafts.map(({ needs }) => needs.flatMap((term) => ids.get(term) ?? []));
  const ancestors = drafts.map((_, id) => ancestorsIn(parents, id));
  const forced = new Set(drafts.flatMap(({ isForced }, id) => (isForced ? [id, ...ancestors[id]] : [])));
  const twinKey = ({ part, terms }: Draft): string => `${part}/${termKey(terms[0].variables)}`;
  const fixedIds = new Map(drafts.flatMap((draft, id) => (isRandom(draft) ? [] : [[twinKey(draft), id]])));
  const candidates = drafts.map((draft, id) => ({
    block: draft.block,
    part: draft.part,
    terms: draft.terms,
    label: draft.label,
    columns: draft.columns,
    ancestors: ancestors[id],
    twin: isRandom(draft) && draft.terms.length === 1 ? fixedIds.get(twinKey(draft)) : undefined,
    isForced: forced.has(id),
  }));

  warnings.push(
    ...aliasWarnings(design.fixed, fixed),
    ...parts.flatMap(({ name, terms, basis }) => aliasWarnings(terms, basis, ` from the ${name} part`)),
    ...blocks.flatMap(({ design: { terms, group }, basis }) => aliasWarnings(terms, basis, ` within "${group}"`)),
  );
  const familyDf = family.start(observations).parameters.length;
  return { design, plan, rows, fixed, blocks, parts, familyDf, candidates, forced: [...forced], warnings };
}
