// Runs one job in a process of its own, so that the peak memory is the job's. Prints seconds and megabytes.
import { hugeJobs, largeJobs } from "./large-jobs.js";
import { partJobs } from "./part-jobs.js";
import { wideJobs } from "./wide-jobs.js";

const work = [...largeJobs, ...hugeJobs, ...partJobs, ...wideJobs]
  .find(({ name }) => name === process.argv[2])
  ?.prepare();
const started = performance.now();
work?.();
console.log((performance.now() - started) / 1000, process.resourceUsage().maxRSS / 1024);
