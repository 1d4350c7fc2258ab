export { type QueueOptions, queue } from "./queue.js";
export { type QueueWorker, startWorker, type WorkerOptions } from "./worker.js";
