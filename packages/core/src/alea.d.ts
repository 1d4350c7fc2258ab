// One generator by itself. The package's entry point would load six more, and Node's crypto.
declare module "seedrandom/lib/alea.js" {
  export default function alea(seed: string): () => number;
}
