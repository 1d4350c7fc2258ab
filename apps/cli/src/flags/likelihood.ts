import { Option } from "commander";
import { numberFlag } from "./kinds.js";

export function likelihoodFlags(): Option[] {
  return [
    new Option("--likelihood <name>", "laplace (default)"),
    new Option("--reml", "restricted maximum likelihood"),
    numberFlag("--seed <number>", "fixes the draws of any method that makes some"),
  ];
}
