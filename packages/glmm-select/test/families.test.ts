import { expectReference, loadData, referenceFits } from "@glmm-select/testing";
import { fit } from "glmm-select";
import { test } from "vitest";

test.each(referenceFits("families", "structured", "wine-ordinal", "soup-ordinal-probit"))(
  "$id equals $source",
  (reference) => {
    expectReference(fit(reference.formula, loadData(reference.data), reference.options), reference);
  },
);
