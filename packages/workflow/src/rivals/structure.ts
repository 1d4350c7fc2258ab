// A model's structure: all that it has beside the terms of its mean.
import type { Family } from "@glmm-select/families";
import { type Design, PART_NAMES, type PartName, printRandomTerm, type Term } from "@glmm-select/formula";
import { type FitOptions, hasIntercept } from "@glmm-select/model";

/** A term of a further predictor, or the residual structure. */
export interface PartCandidate {
  readonly part: PartName | "residual";
  readonly text: string;
  /** For a fixed term. */
  readonly variables?: readonly string[];
}

export interface Structure {
  readonly family: Family;
  readonly members: readonly PartCandidate[];
}

export interface PartCandidates {
  readonly all: readonly PartCandidate[];
  /** The text that stays in a part's formula. */
  readonly offsets: Readonly<Record<PartName, readonly string[]>>;
}

function effectsText(terms: readonly Term[]): string {
  return [
    ...(hasIntercept(terms) ? [] : ["0"]),
    ...terms.map(({ label, variables }) => (variables.length > 0 ? label : "1")),
  ].join(" + ");
}

/** `design` has every part that the options give. */
export function partCandidates(design: Design, residual: string | undefined): PartCandidates {
  const inPart = (part: PartName): PartCandidate[] => [
    ...(design[part] ?? []).slice(1).map(({ label, variables }) => ({ part, text: label, variables })),
    ...design.random.flatMap((block) =>
      block.part === part ? { part, text: printRandomTerm(effectsText(block.terms), block, block.structure) } : [],
    ),
  ];
  const offsetsIn = (part: PartName): string[] =>
    design.partOffsets?.[part]?.expressions.map((text) => `offset(${text})`) ?? [];
  return {
    all: [
      ...PART_NAMES.flatMap(inPart),
      ...(residual === undefined ? [] : [{ part: "residual" as const, text: residual }]),
    ],
    offsets: { zero: offsetsIn("zero"), dispersion: offsetsIn("dispersion") },
  };
}

export function takesPart(family: Family, part: PartCandidate["part"]): boolean {
  if (part === "zero") return family.hasZeroPart === true;
  if (part === "residual") return family.normal?.knownSigma === null;
  return family.dispersed !== undefined || family.predictable?.dispersion !== undefined;
}

export type StructureOptions = Pick<FitOptions, "zeroFormula" | "dispersionFormula" | "residual">;

export function optionsOf({ family, members }: Structure, { offsets }: PartCandidates): StructureOptions {
  const formulaOf = (part: PartName): string | undefined => {
    const pieces = [...members.filter((member) => member.part === part).map(({ text }) => text), ...offsets[part]];
    return pieces.length > 0 && takesPart(family, part) ? `~ ${pieces.join(" + ")}` : undefined;
  };
  return {
    zeroFormula: formulaOf("zero"),
    dispersionFormula: formulaOf("dispersion"),
    residual: members.find(({ part }) => part === "residual")?.text,
  };
}

function isMargin(inner: PartCandidate, outer: PartCandidate): boolean {
  return (
    inner !== outer &&
    inner.part === outer.part &&
    (inner.variables?.every((name) => outer.variables?.includes(name)) ?? false)
  );
}

/** The structures with one candidate more or less. An interaction brings its margins, and leaves with them. */
export function neighboursOf({ family, members }: Structure, { all }: PartCandidates): Structure[] {
  return all
    .filter(({ part }) => takesPart(family, part))
    .map((moved) => ({
      family,
      members: members.includes(moved)
        ? members.filter((other) => other !== moved && !isMargin(moved, other))
        : all.filter((other) => members.includes(other) || other === moved || isMargin(other, moved)),
    }));
}
