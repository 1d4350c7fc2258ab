import { Option } from "commander";
import { numberFlag, repeatedFlag, switchFlags } from "./kinds.js";

export function selectionFlags(): Option[] {
  return [
    repeatedFlag("--keep <terms>", 'terms that must stay, such as "dose + (1 | site)"'),
    new Option("--criterion <name>", "ebic (default), aic, bic or bich"),
    new Option("--penalty <name>", "mcp (default), scad, lasso or elastic-net"),
    numberFlag("--lambda <number>", "one penalized fit at this level, in place of the search"),
    numberFlag("--lambda-random <number>", "the level for random effects (default: lambda)"),
    numberFlag("--alpha <number>", "the elastic net's share of the lasso"),
    numberFlag("--gamma <number>", "the concavity of mcp or scad"),
    ...switchFlags("hierarchy", "allow a slope without its fixed effect, or an interaction without its margins"),
    ...switchFlags("refit", "keep the shrunken estimates"),
    ...switchFlags("refine", "stop at the best model of the path"),
  ];
}
