import { readFileSync } from "node:fs";
import { InvalidArgumentError, Option } from "commander";
import { numberFlag } from "./kinds.js";

const FAMILIES =
  "gaussian (default), binomial, poisson, negative-binomial, gamma, beta, zero-inflated-poisson, hurdle-poisson, " +
  "ordinal, multinomial or conditional-logit";

function readMatrices(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    const cause = error instanceof SyntaxError ? "It is not JSON." : "It cannot be read.";
    throw new InvalidArgumentError(`${cause} Give a file such as { "name": { "covariance": [[1, 0.5], [0.5, 1]] } }.`);
  }
}

export function componentsFlag(description: string): Option {
  return new Option("--components <number>", description).argParser((text) => {
    if (text === "auto" || /^\d+$/.test(text)) return Number.isNaN(Number(text)) ? text : Number(text);
    throw new InvalidArgumentError("Give a whole number, or auto.");
  });
}

/** For `fit` and `select` alone. */
export function classFlags(): Option[] {
  return [
    componentsFlag("latent classes of subjects, each with its own model: how many, or auto"),
    numberFlag("--starts <number>", "the starts of the search for latent classes"),
  ].map((flag) => flag.helpGroup("Latent classes:"));
}

export function modelFlags(): Option[] {
  return [
    new Option("--family <name>", FAMILIES),
    new Option("--link <name>", "the link, if not the family's usual one"),
    new Option("--weights <column>", "prior weights, or the trials behind a proportion"),
    new Option("--frequencies <column>", "how many identical observations each row stands for"),
    new Option("--residual-variance <column>", "the known variance of each row of a Gaussian response"),
    new Option("--zero-formula <formula>", 'the terms of the logit of a zero, such as "~ x"'),
    new Option("--strata <column>", "the matched sets of a conditional logit"),

    new Option("--covariance <name>", "the form of (x | g) terms: cholesky, eigen, factor or diagonal"),
    numberFlag("--rank <number>", "the rank of the factor form"),
    new Option("--matrices <file>", "a JSON file of the matrices that known(1 | g, name) terms name").argParser(
      readMatrices,
    ),
  ];
}
