// The class that each model of a space of candidates makes.

import { concatenate, GlmmError, indices } from "@glmm-select/core";
import { cholesky } from "@glmm-select/covariance";
import type { ModelSize } from "@glmm-select/criteria";
import type { Design } from "@glmm-select/formula";
import { outerProduct, submatrix } from "@glmm-select/linalg";
import { type Prepared, prepare } from "@glmm-select/model";
import {
  buildSpace,
  createSizer,
  createWriter,
  type Plan,
  preparedOf,
  type Space,
  type Support,
  supportOf,
} from "@glmm-select/selection";
import { narrowPanel, type Panel, panelOf } from "../panel.js";
import { LinearClass } from "./linear-class.js";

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
    this.space = buildSpace(design, {
      ...plan,
      settings: { ...plan.settings, covariance: plan.settings.covariance ?? cholesky },
    });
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
