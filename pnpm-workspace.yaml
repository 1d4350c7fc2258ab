packages:
  - packages/*
  - apps/*
  - tooling/*

# Any script installs first, so one command works in a fresh clone.
verifyDepsBeforeRun: install

onlyBuiltDependencies:
  - esbuild
