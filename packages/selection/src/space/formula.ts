import { type PartName, printRandomTerm, type Term, withCentre } from "@glmm-select/formula";
import { hasIntercept, structureOf, visitTermOf } from "@glmm-select/model";
import type { PartFormulas } from "../record.js";
import { distantMean } from "./origin.js";
import { FIXED, partBlock, type Space } from "./space.js";
import type { Support, SupportBlock } from "./support.js";

/** A support's terms in one part of the formula, in the order in which they were written. */
function termsIn(space: Space, { members }: Support, block: number): Term[] {
  const own = members.map((id) => space.candidates[id]).filter((candidate) => candidate.block === block);
  return own.sort((a, b) => a.columns[0] - b.columns[0]).flatMap(({ terms }) => terms);
}

/** A slope far from its origin is written centred, as the search saw it. */
function centredLabel(term: Term): string {
  const mean = distantMean(term);
  return mean === null ? term.label : withCentre(term.label, mean);
}

function randomText(
  space: Space,
  support: Support,
  { block, form }: SupportBlock,
  centre: (term: Term) => string,
  spellsIntercept: boolean,
): string {
  const { design, isCentred, freedom } = space.blocks[block];
  const terms = termsIn(space, support, block);
  const intercept = hasIntercept(terms);
  const dependsOnOrigin = isCentred && !(intercept && form.invariance === "linear");
  const slopes = terms
    .slice(Number(intercept))
    .map((term) => (dependsOnOrigin && term.plain ? centre(term) : term.label));
  const structure = freedom === "whole" ? design.structure : structureOf(form, design);
  const lead = !intercept ? ["0"] : spellsIntercept || slopes.length === 0 ? ["1"] : [];
  return printRandomTerm([...lead, ...slopes].join(" + "), design, structure);
}

/** Writes the random terms of one predictor, by default the mean's. */
function createRandomWriter(space: Space, spellsIntercept: boolean): (support: Support, part?: PartName) => string[] {
  const centred = new Map<Term, string>();
  const centre = (term: Term): string => {
    if (!centred.has(term)) centred.set(term, centredLabel(term));
    return centred.get(term) as string;
  };
  return (support, part) =>
    support.blocks
      .filter(({ block }) => space.blocks[block].design.part === part)
      .map((block) => randomText(space, support, block, centre, spellsIntercept));
}

function offsetTexts(offsets: readonly string[] = []): string[] {
  return offsets.map((offset) => `offset(${offset})`);
}

/** Writes supports as formulas that `fit` reads: (1 + x | g), or (x | g) without `spellsIntercept`. @internal */
export function createWriter(space: Space, spellsIntercept = true): (support: Support) => string {
  const { response, offsets } = space.design;
  const writeRandom = createRandomWriter(space, spellsIntercept);
  return (support) => {
    const terms = termsIn(space, support, FIXED);
    const labels = terms.map(({ label }) => label);
    const fixed = hasIntercept(terms) ? labels.slice(1) : ["0", ...labels];
    const pieces = [...(fixed.length > 0 ? fixed : ["1"]), ...offsetTexts(offsets), ...writeRandom(support)];
    return `${response.name} ~ ${pieces.join(" + ")}`;
  };
}

/** Likewise for the formulas of the parts whose terms are candidates. Undefined where there are none. */
export function createPartWriter(space: Space): (support: Support) => PartFormulas | undefined {
  const [writeRandom, byVisit] = [createRandomWriter(space, true), visitTermOf(space.plan.options)];
  const formulaOf = (support: Support, part: PartName): string | null => {
    const k = space.parts.findIndex(({ name }) => name === part);
    if (k < 0) return null;
    const labels = termsIn(space, support, partBlock(k)).map(({ label }) => label);
    const pieces = [
      // The option `residual` brings its own term.
      ...labels.slice(1).filter((label) => part !== "dispersion" || label !== byVisit),
      ...offsetTexts(space.design.partOffsets?.[part]?.expressions),
      ...writeRandom(support, part),
    ];
    return pieces.length > 0 ? `~ ${pieces.join(" + ")}` : null;
  };
  return (support) =>
    space.parts.length > 0
      ? { zeroFormula: formulaOf(support, "zero"), dispersionFormula: formulaOf(support, "dispersion") }
      : undefined;
}
