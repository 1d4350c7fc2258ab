packages:
  - packages/*
  - apps/*
  - tooling/*

# Any script installs first, so one command works in a fresh clone.
verifyDepsBeforeRun: install

# An optional native speed-up within BullMQ.
ignoredBuiltDependencies:
  - msgpackr-extract

onlyBuiltDependencies:
  - esbuild
