// A model's structure: its family, and whether its residuals are correlated.
import type { Family } from "@glmm-select/families";
import type { PartName } from "@glmm-select/formula";
import type { FitOptions } from "@glmm-select/model";

export interface Structure {
  readonly family: Family;
  readonly residual: string | undefined;
}

export type PartOptions = Pick<FitOptions, "zeroFormula" | "dispersionFormula" | "residual">;

export function takesPart(family: Family, part: PartName | "residual"): boolean {
  if (part === "zero") return family.hasZeroPart === true;
  if (part === "residual") return family.normal?.knownSigma === null;
  return family.dispersed !== undefined || family.predictable?.dispersion !== undefined;
}

/** Each family, with the residual structure if it takes one. Where the parts are chosen, it comes without it first. */
export function structuresOf(
  families: readonly Family[],
  { residual }: PartOptions,
  choosesParts: boolean,
): Structure[] {
  return families.flatMap((family) => {
    const own = residual !== undefined && takesPart(family, "residual") ? [residual] : [];
    return (choosesParts || own.length === 0 ? [undefined, ...own] : own).map((taken) => ({ family, residual: taken }));
  });
}

/** The options of a structure, with those of the `given` formulas that its family takes. */
export function optionsOf({ family, residual }: Structure, given: PartOptions): PartOptions & { family: Family } {
  return {
    family,
    zeroFormula: takesPart(family, "zero") ? given.zeroFormula : undefined,
    dispersionFormula: takesPart(family, "dispersion") ? given.dispersionFormula : undefined,
    residual,
  };
}

export function hasFormulas({ zeroFormula, dispersionFormula }: PartOptions): boolean {
  return zeroFormula !== undefined || dispersionFormula !== undefined;
}
