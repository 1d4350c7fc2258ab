// A search on each cell's cross-products, against the same on every row.
import { createRandom, indices } from "@glmm-select/core";
import { pack } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { designFor } from "@glmm-select/model";
import { expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { localizeScores } from "../src/refine/local.js";
import { proposeMoves } from "../src/refine/moves.js";
import { resolvePlan } from "../src/resolve.js";
import { Search } from "../src/search.js";
import { buildSpace } from "../src/space/build.js";
import { withSharedWork } from "../src/space/shared.js";
import { supportOf } from "../src/space/support.js";

test.each([
  ["one factor", "(x + w | a)", (random) => [random(20), 0]],
  ["crossed factors", "(x + w | a) + (x + v | b)", (random) => [random(12), random(7)]],
  ["nested factors", "(x + w | a) + (x + v | b)", (random) => [random(60)].flatMap((a) => [a, a % 6])],
])("on %s the likelihood and every score test are those of the rows", (_, terms, place) => {
  const random = createRandom(1);
  const effects = indices(60).map(() => indices(3).map(random.normal));
  const data = indices(2400).map((i) => {
    const [[a, b], [x, w, v]] = [place((count) => Math.floor(count * random.uniform())), indices(3).map(random.normal)];
    const y = effects[a][0] + effects[b][1] + x * (1 + 0.3 * effects[a][2]) + 0.05 * w + random.normal();
    return { a, b, x, w, v, y, weight: 1 + (i % 3) };
  });
  const options = { weights: "weight", keep: terms.includes("b") ? "x + (x | a) + (1 | b)" : "x + (x | a)" };
  withWorkspace(() => {
    const rows = buildSpace(designFor(`y ~ x + w + v + ${terms}`, data, options), resolvePlan(options, "mean").plan);
    const condensed = withSharedWork(rows);
    const whole = new Search(rows).fit(supportOf(rows, []), {});
    const [onRows, onCells] = [rows, condensed].map((space) => localizeScores(space, whole));
    expect(onCells.objective.problem.x.rows).toBeLessThan(200);
    const x = pack(whole.parameters);
    expectClose(onCells.objective.evaluate(x, x.slice()), whole.logLik, 1e-6);
    const gainsAt = (local) => proposeMoves(local).flatMap(({ add, gain }) => (add === undefined ? [] : (gain ?? [])));
    expectClose(gainsAt(onCells), gainsAt(onRows), 1e-6);
  });
});
