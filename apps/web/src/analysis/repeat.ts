// The command and the program that repeat an analysis.
import type { OptionTable } from "@glmm-select/core";
import {
  type Analysis,
  estimationTable,
  type Given,
  givenIn,
  isBare,
  linesOf,
  optionOf,
  type Settings,
  TABLES,
} from "./settings.js";

function shellWord(text: string): string {
  return /^[\w./,:+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function flagWords(given: Given): string[] {
  const { name, setting } = given;
  const word = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  if (setting === false) return [`--no-${word}`];
  if (setting === true || isBare(given)) return [`--${word}`];
  return (typeof setting === "string" ? linesOf(setting) : [setting.name]).flatMap((line) => [`--${word}`, line]);
}

/** For a POSIX shell, in the folder of the data. */
export function commandOf({ dataName, command, formula, settings }: Analysis): string {
  const flags = givenIn({ ...TABLES.reading, ...estimationTable(command), ...TABLES.showing }, settings);
  const path = dataName.startsWith("-") ? `./${dataName}` : dataName;
  const words = ["glmm-select", command, path, formula, ...flags.flatMap(flagWords)];
  return `${words.map(shellWord).join(" ")} --report report.html --save model.json\n`;
}

/** JSON, except that it keeps Infinity. */
function literal(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object" || value === null) return String(value);
  const entries = Object.entries(value).map(([key, own]) => `${literal(key)}: ${literal(own)}`);
  return `{ ${entries.join(", ")} }`;
}

function optionsArgument(table: OptionTable, settings: Settings, further: readonly string[] = []): string {
  const entries = givenIn(table, settings).map((given) =>
    typeof given.setting === "object"
      ? `${given.name}: JSON.parse(await readFile(${literal(given.setting.name)}, "utf8"))`
      : `${given.name}: ${literal(optionOf(given))}`,
  );
  return entries.length + further.length > 0 ? `, { ${[...entries, ...further].join(", ")} }` : "";
}

export function codeOf({ dataName, command, formula, settings }: Analysis): string {
  const readsFile = Object.values(settings).some((setting) => typeof setting === "object");
  const showing = optionsArgument(TABLES.showing, settings, [`dataName: ${literal(dataName)}`]);
  return `import { ${readsFile ? "readFile, " : ""}writeFile } from "node:fs/promises";
import { readTable } from "@glmm-select/io";
import { renderReport } from "@glmm-select/report";
import { ${command}, saveModel, summary } from "glmm-select";

const data = await readTable(${literal(dataName)}${optionsArgument(TABLES.reading, settings)});
const model = ${command}(${literal(formula)}, data${optionsArgument(estimationTable(command), settings)});
console.log(summary(model));
await writeFile("report.html", renderReport(model${showing}));
await writeFile("model.json", saveModel(model));
`;
}
