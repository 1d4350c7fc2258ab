// A package imports only from the rows above its own, and only through their entry points.
const layers = [
  ["core"],
  ["linalg"],
  ["formula", "families", "covariance", "penalties", "optimize"],
  ["likelihoods"],
  ["model", "criteria"],
  ["selection", "storage", "inference", "estimating-equations"],
  ["mixtures", "graphs"],
  ["workflow"],
  ["resampling"],
  ["io", "report", "workers", "bullmq"],
  ["glmm-select"],
];
const edges = layers.at(-2);
const anyOf = (names) => `^packages/(${names.join("|")})/`;

const upward = layers.flatMap((row, depth) =>
  row.map((name) => ({
    name: `layer-of-${name}`,
    severity: "error",
    from: { path: `^packages/${name}/src` },
    to: { path: [anyOf(layers.slice(depth).flat()), "^apps/", "^tooling/"], pathNot: `^packages/${name}/` },
  })),
);

module.exports = {
  forbidden: [
    ...upward,
    {
      name: "unplaced-package",
      severity: "error",
      from: { path: "^packages/", pathNot: anyOf(layers.flat()) },
      to: {},
    },
    {
      name: "entry-points-only",
      severity: "error",
      from: { path: "^((?:packages|apps)/[^/]+)/src" },
      to: { path: "^packages/", pathNot: ["^$1/", "/src/(index|portable)\\.ts$"] },
    },
    {
      name: "portable",
      severity: "error",
      from: { path: "^packages/[^/]+/src", pathNot: anyOf(edges) },
      to: { dependencyTypes: ["core"] },
    },
    {
      name: "portable-readers",
      severity: "error",
      from: { path: "^packages/io/src", pathNot: "^packages/io/src/(index|node)\\.ts$" },
      to: { path: "^packages/io/src/(index|node)\\.ts$" },
    },
    {
      name: "portable-readers-without-node",
      severity: "error",
      from: { path: "^packages/io/src", pathNot: "^packages/io/src/node\\.ts$" },
      to: { dependencyTypes: ["core"] },
    },
    {
      name: "light-facade",
      severity: "error",
      from: { path: "^packages/glmm-select/src" },
      to: { path: anyOf(edges) },
    },
    {
      name: "no-cycles",
      severity: "error",
      from: {},
      to: { circular: true },
    },
  ],
  options: {
    tsConfig: { fileName: "tsconfig.json" },
    tsPreCompilationDeps: true,
    doNotFollow: { path: "node_modules" },
    exclude: { path: "^(packages|apps)/[^/]+/(dist|test|assembly|scripts)/" },
  },
};
