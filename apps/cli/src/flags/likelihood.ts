import { Option } from "commander";
import { numberFlag } from "./kinds.js";

export function likelihoodFlags(): Option[] {
  return [
    new Option("--likelihood <name>", "laplace (default), quadrature, mcem, mcla, pql, mql, npml or gaussian-mixture"),
    new Option("--reml", "restricted maximum likelihood"),
    new Option(
      "--reml-method <name>",
      "integrated (default), integrated-refit, linearized, cox-reid, modified-profile or bias-correction",
    ),
    numberFlag("--nodes <number>", "quadrature nodes for each random effect (default: until the fit settles)"),
    numberFlag("--draws <number>", "draws for mcem and mcla (default: until the error is 1% of a standard error)"),
    new Option("--sampler <name>", "the draws of mcla: moving (default) or fixed"),
    numberFlag("--points <number>", "mass points for npml (default: as many as raise the likelihood)"),
    numberFlag("--smoothing <number>", "the roughness penalty of gaussian-mixture (default: chosen from the data)"),
    numberFlag("--seed <number>", "fixes the draws of any method that makes some"),
  ];
}
