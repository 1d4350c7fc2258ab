import { isGlmmError, type Progress, type Table } from "@glmm-select/core";
import { readTable } from "@glmm-select/io/portable";
import { renderPlots, renderReport } from "@glmm-select/report";
import { strToU8, zipSync } from "fflate";
import { checkModel, fit, type Model, saveModel, select } from "glmm-select";
import { failureOf } from "../failure.js";
import type { Failure, Job, Source, TaskName, Tasks } from "../messages.js";
import { outlineOf } from "./outline.js";

type OnProgress = (progress: Progress) => void;

/** Keeps the last value, so that a new test or a download repeats neither the reading nor the search. */
function lastValue<T>(): (key: unknown, make: () => T) => T {
  let last: { key: string; value: T } | undefined;
  return (given, make) => {
    const key = JSON.stringify(given, (_, value) => (typeof value === "number" ? String(value) : value));
    if (last?.key !== key) last = { key, value: make() };
    return last.value;
  };
}

const [lastTable, lastModel] = [lastValue<Promise<Table>>(), lastValue<Model>()];

function tableOf(source: Source): Promise<Table> {
  return lastTable(source, () => readTable(source.content, source.options));
}

async function modelOf({ source, command, formula, options }: Job, onProgress: OnProgress): Promise<Model> {
  const table = await tableOf(source);
  const estimate = { fit, select }[command];
  return lastModel([source, command, formula, options], () => estimate(formula, table, { ...options, onProgress }));
}

function unlessRefused<T, U>(work: () => T, otherwise: (failure: Failure) => U): T | U {
  try {
    return work();
  } catch (error) {
    if (isGlmmError(error)) return otherwise(failureOf(error));
    throw error;
  }
}

const showingOf = ({ showing, source }: Job): object => ({ ...showing, dataName: source.name });

export const TASKS: {
  readonly [Name in TaskName]: (input: Tasks[Name]["input"], onProgress: OnProgress) => Promise<Tasks[Name]["output"]>;
} = {
  outline: async (source) => outlineOf(await tableOf(source)),

  async analyse(job, onProgress) {
    const model = await modelOf(job, onProgress);
    onProgress({ stage: "report", done: 0, total: null });
    return {
      report: renderReport(model, showingOf(job)),
      saved: unlessRefused(
        () => saveModel(model),
        (failure) => failure,
      ),
      checks: unlessRefused(
        () => checkModel(model).checks,
        () => [],
      ),
    };
  },

  async plot(job, onProgress) {
    const figures = renderPlots(await modelOf(job, onProgress), showingOf(job));
    const archive = zipSync(Object.fromEntries(figures.map(({ name, svg }) => [`${name}.svg`, strToU8(svg)])));
    return new Blob([archive.slice()], { type: "application/zip" });
  },
};
