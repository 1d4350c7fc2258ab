// Which planned visits were attended, from a table with a row for each and a missing response where it was missed.
import { GlmmError, indices, listNames, sum, Table, type Warning, warning } from "@glmm-select/core";
import { applyRecipe, buildDesign, columnsOf, type Design, recipeOf } from "@glmm-select/formula";
import { type Dense, dense, groupStarts, product } from "@glmm-select/linalg";
import { designFor, type Prepared, prepare, resolveSettings } from "@glmm-select/model";

/** The visits that could have been missed, sorted by subject. `w` and `z` have a column for each. */
export interface Visits {
  /** The subjects of the response's design come first, and then those who were never observed. */
  readonly starts: Int32Array;
  readonly attended: Uint8Array;
  readonly w: Dense;
  readonly z: Dense;
  readonly offset: Float64Array;
  /** The logistic regression of attendance, whose columns `w` holds. */
  readonly prepared: Prepared;
  /** The rows of the table that have no response. */
  readonly missed: number;
  readonly warnings: readonly Warning[];
}

export interface VisitOptions {
  readonly attendance: string;
  readonly time: string;
  readonly monotone: boolean;
}

interface Planned {
  readonly row: number;
  /** Among the rows that have a subject and the random effects' columns. */
  readonly place: number;
  readonly subject: number;
  readonly time: number;
}

/** The product of more probabilities than this could underflow. */
const MOST_VISITS = 300;

function timesOf(table: Table, time: string): Float64Array {
  const column = table.column(time);
  if (column.kind === "numeric") return column.values;
  throw new GlmmError(
    "invalid-option",
    `The time "${time}" is not numeric.`,
    "Name a column of numbers that orders the visits.",
  );
}

/** Each subject's visits in order of time. */
function schedulesOf(planned: readonly Planned[], labels: readonly string[]): Planned[][] {
  const schedules = labels.map((): Planned[] => []);
  for (const visit of planned) schedules[visit.subject].push(visit);
  for (const [subject, visits] of schedules.entries()) {
    visits.sort((a, b) => a.time - b.time);
    const repeated = visits.find(({ time }, j) => time === visits[j - 1]?.time);
    if (repeated) {
      const cause = `The subject "${labels[subject]}" has two rows at the time ${repeated.time}.`;
      throw new GlmmError("invalid-data", cause, "Give one row for each planned visit.");
    }
    if (visits.length > MOST_VISITS) {
      throw new GlmmError(
        "too-large",
        `The subject "${labels[subject]}" has ${visits.length} visits.`,
        `Keep to ${MOST_VISITS}.`,
      );
    }
  }
  return schedules;
}

function attendanceDesign(table: Table, attendance: string, isAttended: Uint8Array, used: readonly Planned[]): Design {
  let name = "attended";
  while (table.has(name)) name += "_";
  const column = { kind: "numeric", values: Float64Array.from(isAttended) } as const;
  const extended = new Table(
    [...table.names, name],
    table.rowCount,
    (own) => (own === name ? column : table.column(own)),
    table,
  );
  const isUsed = new Set(used.map(({ row }) => row));
  const dropRows = indices(table.rowCount).filter((row) => !isUsed.has(row));
  const design = designFor(`${name} ${attendance}`, extended, { family: "binomial" }, dropRows);
  if (design.random.length > 0) {
    const cause = "The attendance formula has a random term.";
    throw new GlmmError("invalid-option", cause, "Leave it out: attendance shares the response's random effects.");
  }
  if (design.rows.length < used.length) {
    const complete = new Set(design.rows);
    const lacking = used.flatMap(({ row }) => (complete.has(row) ? [] : [row + 1]));
    const cause = `The attendance formula has missing values in the rows ${listNames(lacking)}.`;
    throw new GlmmError("invalid-data", cause, "Use only variables that are known at missed visits too.");
  }
  return design;
}

export function visitsOf(
  table: Table,
  { design, randomTransforms }: Prepared,
  { attendance, time, monotone }: VisitOptions,
): Visits {
  const [block] = design.random;
  const times = timesOf(table, time);
  const isAttended = new Uint8Array(table.rowCount);
  for (const row of buildDesign(`${design.response.name} ~ 1`, table).rows) isAttended[row] = 1;
  const {
    rows,
    random: [{ columns, index, groups }],
  } = applyRecipe(recipeOf({ ...design, fixed: [], offsets: [] }), table);
  const labels = [...block.levels];
  const unseen = new Map<string, number>();
  const planned = Array.from(rows, (row, place): Planned => {
    const label = groups?.levels[groups.codes[place]] ?? "";
    if (index[place] < 0 && !unseen.has(label)) unseen.set(label, labels.push(label) - 1);
    return { row, place, subject: unseen.get(label) ?? index[place], time: times[row] };
  }).filter((visit) => !Number.isNaN(visit.time));

  const schedules = schedulesOf(planned, labels);
  const warnings: Warning[] = [];
  if (planned.length < table.rowCount) {
    const message = `${table.rowCount - planned.length} rows lack a subject, a time or a random effect's variable, and do not count as planned visits.`;
    warnings.push(warning("dropped-rows", message));
  }
  const firstMiss = (visits: readonly Planned[]): number => visits.findIndex(({ row }) => !isAttended[row]);
  const longest = schedules.reduce((most, { length }) => Math.max(most, length), 0);
  const short = schedules.filter((visits) => visits.length < longest && !(monotone && firstMiss(visits) >= 0));
  if (short.length > 0) {
    const message = `${short.length} subjects have fewer than ${longest} rows. A visit with no row counts as never planned: give a missed one a row with a missing response.`;
    warnings.push(warning("irregular-visits", message));
  }
  const returned = schedules.filter(
    (visits) => firstMiss(visits) >= 0 && visits.slice(firstMiss(visits)).some(({ row }) => isAttended[row]),
  );
  if (monotone && returned.length > 0) {
    const message = `${returned.length} subjects came back after a missed visit. Their later responses are used, and their later attendance is not.`;
    warnings.push(warning("irregular-visits", message));
  }
  // A baseline that nobody missed says nothing about attendance.
  const first = Number(schedules.every((visits) => firstMiss(visits) !== 0));
  const used = schedules.flatMap((visits) =>
    visits.slice(first, monotone && firstMiss(visits) >= 0 ? firstMiss(visits) + 1 : undefined),
  );
  if (used.every(({ row }) => isAttended[row])) {
    const cause = `No planned visit lacks its "${design.response.name}".`;
    throw new GlmmError("constant-response", cause, "Give each missed visit a row with a missing response.");
  }

  const prepared = prepare(
    attendanceDesign(table, attendance, isAttended, used),
    resolveSettings({ family: "binomial" }),
  );
  const { x, offset } = prepared.problem;
  const places = new Map(Array.from(prepared.design.rows, (row, i) => [row, i]));
  const own = used.map(({ row }) => places.get(row) ?? 0);
  const z = product(
    dense(used.length, columnsOf(block.terms).length, (v, a) => columns[a][used[v].place]),
    randomTransforms[0],
  );
  return {
    starts: groupStarts(
      Int32Array.from(used, ({ subject }) => subject),
      labels.length,
    ),
    attended: Uint8Array.from(used, ({ row }) => isAttended[row]),
    w: dense(x.columns, used.length, (j, v) => x.values[own[v] + j * x.rows]),
    z: dense(z.columns, used.length, (a, v) => z.values[v + a * z.rows]),
    offset: Float64Array.from(own, (i) => offset?.values[i] ?? 0),
    prepared,
    missed: isAttended.length - sum(isAttended),
    warnings: [...warnings, ...prepared.design.warnings.filter(({ code }) => code !== "dropped-rows")],
  };
}
