// JSON has no infinities and no NaN, so they travel as { "$number": "Infinity" }.
const TAG = "$number";

export function writeJson(value: unknown): string {
  return JSON.stringify(value, (_, entry: unknown) =>
    typeof entry === "number" && !Number.isFinite(entry) ? { [TAG]: String(entry) } : entry,
  );
}

function revive(_: string, entry: unknown): unknown {
  const spelled: unknown = typeof entry === "object" && entry !== null ? Reflect.get(entry, TAG) : null;
  return typeof spelled === "string" ? Number(spelled) : entry;
}

export function readJson(text: string): unknown {
  // A reviver makes parsing several times slower, and few models need one.
  return JSON.parse(text.replace(/^\uFEFF/, ""), text.includes(TAG) ? revive : undefined);
}
