/**
 * Hands out a fixed number of places, first come first served. Piscina's own queue lets later tasks pass, and forgets
 * a waiting task when the last thread is cancelled or dies, so a task reaches it only when a thread is free.
 */
export class Turns {
  #free: number;
  readonly #waiting = new Set<() => void>();

  constructor(places: number) {
    this.#free = places;
  }

  /** Runs `work` in its turn. If `signal` fires before then, rejects with its reason. */
  async take<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await this.#wait(signal);
    try {
      signal.throwIfAborted();
      return await work();
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#free++;
    }
  }

  #wait(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        this.#waiting.delete(start);
        resolve();
      };
      this.#waiting.add(start);
      signal.addEventListener("abort", () => this.#waiting.delete(start) && reject(signal.reason), { once: true });
    });
  }
}
