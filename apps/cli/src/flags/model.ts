import { Option } from "commander";
import { numberFlag } from "./kinds.js";

export function modelFlags(): Option[] {
  return [
    new Option("--family <name>", "gaussian (default), binomial, poisson, negative-binomial, gamma, beta or ordinal"),
    new Option("--link <name>", "the link, if not the family's usual one"),
    new Option("--weights <column>", "prior weights, or the trials behind a proportion"),

    new Option("--covariance <name>", "the form of (x | g) terms: cholesky, eigen, factor or diagonal"),
    numberFlag("--rank <number>", "the rank of the factor form"),
  ];
}
