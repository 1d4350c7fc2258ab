/** A table of results: its header, then its rows. */
export type Rows = string[][];

/** The median seconds of `work`, which runs until about `budget` seconds are spent. The first run only warms up. */
export function medianSeconds(work: () => unknown, budget = 2): number {
  const samples: number[] = [];
  for (let spent = 0; samples.length < 2 || (spent < budget && samples.length < 200); ) {
    const started = performance.now();
    work();
    samples.push((performance.now() - started) / 1000);
    spent += samples[samples.length - 1];
  }
  return samples.slice(1).sort((a, b) => a - b)[(samples.length - 1) >> 1];
}

export function brief(value: number): string {
  return String(Number(value.toPrecision(value >= 100 ? 3 : 2)));
}

export function duration(seconds: number): string {
  return seconds < 1 ? `${brief(1000 * seconds)} ms` : `${brief(seconds)} s`;
}
