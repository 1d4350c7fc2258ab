import { READ_OPTIONS, type ReadOptions } from "@glmm-select/io";
import type { Option } from "commander";
import { flagsOf } from "./table.js";

export function readerFlags(): Option[] {
  return flagsOf(READ_OPTIONS).map((flag) => flag.helpGroup("Reading the data (found from the content unless given):"));
}

/** A command's flags as the reader's options and the rest. */
export function splitReaderFlags<T extends ReadOptions>(flags: T): [ReadOptions, Omit<T, keyof ReadOptions>] {
  const part = (isReaders: boolean): object =>
    Object.fromEntries(Object.entries(flags).filter(([name]) => Object.hasOwn(READ_OPTIONS, name) === isReaders));
  return [part(true), part(false) as Omit<T, keyof ReadOptions>];
}
