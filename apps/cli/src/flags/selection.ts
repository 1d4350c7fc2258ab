import { InvalidArgumentError, Option } from "commander";
import { numberFlag, repeatedFlag, switchFlags } from "./kinds.js";

function addWeight(text: string, earlier: Record<string, number> = {}): Record<string, number> {
  const [, term, weight] = /^(.+)=([^=]+)$/.exec(text) ?? [];
  if (term === undefined || Number.isNaN(Number(weight))) throw new InvalidArgumentError("Write term=number.");
  return { ...earlier, [term]: Number(weight) };
}

const numberOrWord = (text: string): string | number => (Number.isNaN(Number(text)) ? text : Number(text));

export function selectionFlags(): Option[] {
  return [
    repeatedFlag("--keep <terms>", 'terms that must stay, such as "dose + (1 | site)"'),
    new Option(
      "--method <name>",
      "a published method, such as crepe, factor-mcem, glmm-lasso, fence, additive or spike-slab",
    ),
    new Option(
      "--criterion <name>",
      "ebic (default), aic, bic, bich, bic-groups, bic-loadings, icq, icq-rows, caic, caic-stein, cbic or cv",
    ),
    numberFlag("--folds <number>", "the folds of cv"),
    new Option("--penalty <name>", "mcp (default), scad, lasso, elastic-net, adaptive-lasso or crepe"),
    numberFlag("--lambda <number>", "one penalized fit at this level, in place of the search"),
    numberFlag("--lambda-random <number>", "the level for random effects (default: lambda); 0 keeps them all"),
    numberFlag("--alpha <number>", "the penalty's share against a ridge"),
    numberFlag("--gamma <number>", "the concavity of mcp or scad"),
    new Option("--penalty-weights <term=number>", "multiplies one term's lambda; repeat for more").argParser(addWeight),
    new Option(
      "--row-weights <rule>",
      "equal (default); position: the k-th random effect pays root k; slopes: intercepts are free",
    ),
    new Option("--pilot <fit>", "where adaptive weights and icq start: full, lasso or a lambda").argParser(
      numberOrWord,
    ),
    numberFlag("--stages <number>", "the fits that an adaptive penalty makes"),
    numberFlag("--relax [share]", "fit each support again at this share of lambda, or tune the share"),
    numberFlag("--screen <variance>", "bar random slopes whose variance is below this in a first fit"),
    new Option(
      "--search <name>",
      "path (default), backward, two-stage, threshold, all, fence, adaptive-fence, additive or spike-slab",
    ),
    new Option("--compare <fits>", "what the criterion scores: refits or penalized"),
    repeatedFlag("--among <formula>", "one of the models that all or a fence considers; repeat for more"),
    numberFlag("--fence-width <number>", "the plain fence's width in standard errors"),
    numberFlag("--replicates <number>", "the adaptive fence's simulated data sets"),
    new Option("--variance-by <column>", "for spike-slab, a residual variance for each level of this column"),
    numberFlag("--orders <number>", "the orders of the terms that spike-slab tries"),
    ...switchFlags("hierarchy", "allow a slope without its fixed effect, or an interaction without its margins"),
    ...switchFlags("refit", "keep the shrunken estimates"),
    ...switchFlags("refine", "stop at the best model of the path"),
  ];
}
