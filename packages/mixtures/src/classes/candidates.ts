// The class that each model of a space of candidates makes.

import { concatenate, GlmmError, indices } from "@glmm-select/core";
import { cholesky } from "@glmm-select/covariance";
import type { ModelSize } from "@glmm-select/criteria";
import type { Design } from "@glmm-select/formula";
import { outerProduct, submatrix } from "@glmm-select/linalg";
import { hasIntercept, type Prepared, prepare, standardize, valuesOf } from "@glmm-select/model";
import {
  buildSpace,
  createSizer,
  createWriter,
  FIXED,
  type Plan,
  preparedOf,
  type Space,
  type Support,
  supportOf,
} from "@glmm-select/selection";
import { narrowPanel, type Panel, panelOf } from "../panel.js";
import { LinearClass } from "./linear-class.js";

/** With every slope centred and in need of the intercept, the one model of a subject that no origin changes. */
function withAnchoredSlopes(space: Space): Space {
  const {
    rows,
    candidates,
    blocks: [block],
  } = space;
  const { terms } = block.design;
  const intercept = candidates.findIndex((own) => own.block !== FIXED && own.terms[0] === terms[0]);
  if (!hasIntercept(terms)) return space;
  const basis = standardize(valuesOf(terms), rows.count, rows.order, (j) => (j > 0 ? [0] : []));
  const isSlope = (id: number): boolean => candidates[id].block !== FIXED && id !== intercept;
  const isNeeded = space.forced.some(isSlope);
  return {
    ...space,
    blocks: [{ ...block, basis, anchored: new Set(terms.slice(1)) }],
    candidates: candidates.map((own, id) => {
      if (id === intercept) return { ...own, isForced: own.isForced || isNeeded };
      return isSlope(id) ? { ...own, ancestors: [...new Set([...own.ancestors, intercept])] } : own;
    }),
    forced: isNeeded ? [...new Set([...space.forced, intercept])] : space.forced,
  };
}

export class Candidates {
  readonly space: Space;
  /** The model of every term. */
  readonly full: Support;
  readonly sizeOf: (support: Support) => ModelSize;
  readonly #write: (support: Support) => string;
  readonly #panel: Panel;

  constructor(whole: Design, plan: Plan) {
    const { design, problem } = prepare(whole, plan.settings);
    const [{ form }] = problem.blocks;
    if (form.pattern !== "triangular" && form.pattern !== "diagonal") {
      const cause = `Latent classes cannot select within a covariance of the form "${form.name}".`;
      throw new GlmmError("unsupported", cause, "Write (x | g) or (x || g).");
    }
    // The form stays as it is written, so that a zero row of L means that its term is out.
    const space = buildSpace(design, {
      ...plan,
      settings: { ...plan.settings, covariance: plan.settings.covariance ?? cholesky },
    });
    this.space = form.invariance === "linear" ? withAnchoredSlopes(space) : space;
    this.full = supportOf(this.space, indices(this.space.candidates.length));
    this.sizeOf = createSizer(this.space, 1);
    this.#write = createWriter(this.space, false);
    this.#panel = panelOf(this.preparedFor(this.full).problem);
  }

  classOf({ fixedColumns, blocks }: Support): LinearClass {
    return new LinearClass(narrowPanel(this.#panel, fixedColumns, blocks[0]?.columns ?? []), blocks[0]?.form ?? null);
  }

  /** The parameters of the class of `support` that are nearest to those of the class with every term. */
  narrow(whole: LinearClass, theta: Float64Array, { fixedColumns, blocks }: Support): Float64Array {
    const { beta, loadings, logSigma } = whole.unpack(theta);
    const covariance = blocks.map(({ form, columns }) => form.nearest(submatrix(outerProduct(loadings), columns)));
    return concatenate([fixedColumns.map((j) => beta[j]), ...covariance, [logSigma]]);
  }

  /** The model of `support`, with a formula that `fit` reads. */
  preparedFor(support: Support): Prepared {
    const prepared = preparedOf(this.space, support, this.#write(support));
    return { ...prepared, design: { ...prepared.design, warnings: this.space.warnings } };
  }
}
