// The terms among which each class chooses, and the class that a subset of them makes.
import { concatenate, GlmmError, indices } from "@glmm-select/core";
import { columnsOf, type Design, printRandomTerm, type Term } from "@glmm-select/formula";
import { outerProduct, submatrix } from "@glmm-select/linalg";
import {
  formOf,
  hasIntercept,
  type Prepared,
  prepare,
  type Settings,
  standardize,
  transformOf,
  valuesOf,
  withColumns,
} from "@glmm-select/model";
import { namedTerms } from "@glmm-select/selection";
import { narrowPanel, type Panel, panelOf } from "../panel.js";
import { LinearClass } from "./linear-class.js";

export interface Candidate {
  readonly term: Term;
  readonly isRandom: boolean;
  /** Among the fixed columns, or among the random ones. */
  readonly columns: readonly number[];
  /** The candidates that it cannot be without. */
  readonly needs: readonly number[];
  readonly isForced: boolean;
}

/** Positions among the candidates, in order. */
export type Support = readonly number[];

/** Columns that are only centred and scaled, so that a zero coefficient or row means that the term is out. */
function prepareByTerm(whole: Design, settings: Settings): Prepared {
  const { design, problem, order } = prepare(whole, settings);
  const [block] = design.random;
  const fixed = standardize(valuesOf(design.fixed), problem.x.rows, order, () => (problem.intercept ? [0] : []));
  const random = standardize(valuesOf(block.terms), problem.x.rows, order, () => []);
  const [{ form }] = problem.blocks;
  if (!["cholesky", "diagonal"].includes(form.name)) {
    const cause = `Latent classes cannot select within a covariance of the form "${form.name}".`;
    throw new GlmmError("unsupported", cause, "Write (x | g) or (x || g).");
  }
  return {
    design,
    order,
    problem: { ...problem, x: fixed.columns, blocks: [{ ...problem.blocks[0], z: random.columns }] },
    fixedTransform: transformOf(fixed),
    randomTransforms: [transformOf(random)],
  };
}

const contains = (outer: readonly string[], inner: readonly string[]): boolean =>
  inner.every((name) => outer.includes(name));

export class Candidates {
  readonly prepared: Prepared;
  readonly all: readonly Candidate[];
  readonly #panel: Panel;
  readonly #settings: Settings;

  constructor(design: Design, settings: Settings, keep: readonly string[], hierarchy: boolean) {
    this.prepared = prepareByTerm(design, settings);
    [this.#panel, this.#settings] = [panelOf(this.prepared.problem), settings];
    const {
      fixed,
      random: [block],
    } = this.prepared.design;
    const drafts = [fixed, block.terms].flatMap((terms, part) => {
      const names = columnsOf(terms);
      return terms.map((term) => ({
        term,
        isRandom: part === 1,
        columns: term.columns.map((column) => names.indexOf(column)),
      }));
    });
    const named = namedTerms(this.prepared.design, keep, "keep");
    const kept = indices(drafts.length).filter((id) => named.has(drafts[id].term));
    const needs = drafts.map(({ term: { variables, factors }, isRandom }, id) =>
      indices(drafts.length).filter((other) => {
        const margin = drafts[other];
        if (other === id || !contains(variables, margin.term.variables)) return false;
        if (margin.isRandom !== isRandom) return isRandom && hierarchy;
        // Without its margin a factor would be coded in full, and the printed formula would be another model.
        const losesFactor = factors.some((name) => !margin.term.variables.includes(name));
        return losesFactor || (hierarchy && margin.term.variables.length > 0);
      }),
    );
    const forced = new Set([...(hasIntercept(fixed) ? [0] : []), ...kept].flatMap((id) => [id, ...needs[id]]));
    this.all = drafts.map((draft, id) => ({ ...draft, needs: needs[id], isForced: forced.has(id) }));
  }

  /** `members`, with all that they need and all that must stay. */
  closure(members: readonly number[]): Support {
    const found = new Set([...members, ...indices(this.all.length).filter((id) => this.all[id].isForced)]);
    for (const id of found) for (const needed of this.all[id].needs) found.add(needed);
    return [...found].sort((a, b) => a - b);
  }

  #columns(support: Support): [number[], number[]] {
    const within = (isRandom: boolean): number[] =>
      support.flatMap((id) => (this.all[id].isRandom === isRandom ? this.all[id].columns : []));
    return [within(false), within(true)];
  }

  classOf(support: Support): LinearClass {
    const [fixed, random] = this.#columns(support);
    const form = random.length > 0 ? formOf(this.prepared.design.random[0], random.length, this.#settings) : null;
    return new LinearClass(narrowPanel(this.#panel, fixed, random), form);
  }

  /** The parameters of `own`, the class of `support`, that are nearest to those of the class with every term. */
  narrow(whole: LinearClass, theta: Float64Array, support: Support, own: LinearClass): Float64Array {
    const [fixed, random] = this.#columns(support);
    const { beta, loadings, logSigma } = whole.unpack(theta);
    const spread = own.form?.nearest(submatrix(outerProduct(loadings), random)) ?? [];
    return concatenate([fixed.map((j) => beta[j]), spread, [logSigma]]);
  }

  /** The model of `support`, with a formula that `fit` reads. */
  preparedFor(support: Support): Prepared {
    const { design, problem, fixedTransform, randomTransforms } = this.prepared;
    const [fixed, random] = this.#columns(support);
    const [[block], [numbers]] = [design.random, problem.blocks];
    const [fixedTerms, terms] = [withColumns(design.fixed, fixed), withColumns(block.terms, random)];
    const write = (own: readonly Term[]): string[] =>
      hasIntercept(own)
        ? own.length > 1
          ? own.slice(1).map(({ label }) => label)
          : ["1"]
        : ["0", ...own.map(({ label }) => label)];
    const structure = { name: numbers.form.name === "diagonal" && random.length > 1 ? "diag" : "us", arguments: [] };
    const blocks = random.length > 0 ? [{ ...block, terms }] : [];
    const parts = [
      ...write(fixedTerms),
      ...design.offsets.map((offset) => `offset(${offset})`),
      ...blocks.map(() => printRandomTerm(write(terms).join(" + "), block, structure)),
    ];
    return {
      ...this.prepared,
      design: {
        ...design,
        formula: `${design.response.name} ~ ${parts.join(" + ")}`,
        fixed: fixedTerms,
        random: blocks,
      },
      problem: {
        ...problem,
        x: problem.x.pick(fixed),
        blocks: blocks.map(() => ({
          ...numbers,
          z: numbers.z.pick(random),
          form: formOf(block, random.length, this.#settings),
        })),
      },
      fixedTransform: submatrix(fixedTransform, fixed),
      randomTransforms: blocks.map(() => submatrix(randomTransforms[0], random)),
    };
  }
}
