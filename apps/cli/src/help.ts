// The commands by what they are for, each with an example.
import { type Command, Help } from "commander";

const COUNTS = "epil.csv 'y ~ trt + lbase + (1 | subject)' --family poisson";
const CANDIDATES = "epil.csv 'y ~ trt * lbase + lage + (1 | subject)' --family poisson";
const SLEEP = "sleepstudy.csv 'Reaction ~ Days + (Days | Subject)'";

export const EXAMPLES: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  "Fit a model:": {
    select: `${CANDIDATES} --report report.html`,
    fit: `${COUNTS} --exponentiate --save model.json`,
    check: `${COUNTS} --time period`,
    demo: "",
  },
  "Read its results:": {
    means: `${COUNTS} --of trt --compare pairwise`,
    anova: `${CANDIDATES} --type 3`,
    intervals: `${SLEEP} --term Days`,
    compare: `${SLEEP} 'Reaction ~ Days + (1 | Subject)'`,
    explained: SLEEP,
  },
  "Predict:": {
    predict: "model.json epil.csv --with subject",
    "predict-intervals": `${SLEEP} --level 0.9`,
    eblup: `${SLEEP} --reml`,
  },
  "Repeat a fit:": {
    bootstrap: SLEEP,
    stability: CANDIDATES,
    "split-test": CANDIDATES,
    "fit-many": "epil.csv '~ trt + lage' --response y --response base",
    worker: "--queue redis://localhost:6379",
  },
  "Other kinds of model:": {
    gee: "epil.csv 'y ~ trt + lbase' --cluster subject --family poisson",
    moments: "sleepstudy.csv 'Reaction ~ Days + (1 | Subject)'",
    cluster: "sleepstudy.csv --marker 'Reaction ~ Days + (Days | Subject)' --components 2 --save clusters.json",
    classify: "clusters.json sleepstudy.csv",
    dropout: "btheb.csv 'bdi ~ month + (1 | id)' --time month",
    graph: "epil.csv --columns y,base,age,period",
    importance: "hashed-model.json tokens.csv --top 10",
  },
};

function exampleOf(name: string): string | undefined {
  const own = Object.values(EXAMPLES).find((group) => Object.hasOwn(group, name));
  return own && `glmm-select ${name} ${own[name]}`.trimEnd();
}

/** Ends the command's own help with its example. */
export function withExample(command: Command): Command {
  const example = exampleOf(command.name());
  return example ? command.addHelpText("after", `\nExample:\n  ${example}`) : command;
}

/** Lists the program's commands in groups. One that has no group comes last. */
export function groupCommands(program: Command): void {
  const line = (command: Command): string => `  ${command.name().padEnd(19)}${command.description()}`;
  const groups = Object.entries(EXAMPLES).map(([heading, examples]) => [
    heading,
    ...Object.keys(examples).flatMap((name) =>
      program.commands.flatMap((command) =>
        command.name() === name ? [line(command), `      $ ${exampleOf(name)}`] : [],
      ),
    ),
  ]);
  const others = program.commands.filter((command) => !exampleOf(command.name())).map(line);
  const parts = [
    ...groups,
    ...(others.length > 0 ? [["More:", ...others]] : []),
    ["glmm-select COMMAND --help lists a command's options."],
  ];
  // Commander's own list has no room for examples. Its suggestions for a mistyped name still need every command.
  program.configureHelp({
    formatHelp: (command, helper) =>
      Help.prototype.formatHelp.call(
        helper,
        command,
        Object.assign(Object.create(helper), { visibleCommands: () => [] }),
      ),
  });
  program.addHelpText("after", `\n${parts.map((lines) => lines.join("\n")).join("\n\n")}`);
}
