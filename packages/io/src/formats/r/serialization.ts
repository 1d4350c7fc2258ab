// R's binary serialization, versions 2 and 3. Code is passed over and never run.
import { latin1, unreadable, utf8 } from "../../bytes.js";
import { refuseOverLimit } from "../../limits.js";
import type { Decode, Reading } from "../../reading.js";
import { stringDecoder, western } from "../../text/decoders.js";
import { Cursor } from "../cursor.js";

type Content =
  | { readonly type: "logical" | "integer" | "real"; readonly values: Float64Array }
  /** 1:n and its like, which take no room until they prove to be a column. */
  | { readonly type: "sequence"; readonly length: number; readonly start: number; readonly step: number }
  | { readonly type: "text"; readonly texts: readonly (string | null)[] }
  /** Also a list of pairs, whose tags are `names`. */
  | { readonly type: "list"; readonly items: readonly RObject[]; readonly names?: readonly string[] }
  | { readonly type: "other" };

export type RObject = Content & { readonly attributes?: ReadonlyMap<string, RObject> };

const OTHER: RObject = { type: "other" };
const [SYMBOL, ENVIRONMENT, CHARACTERS, LOGICAL, INTEGER, REAL, COMPLEX, STRINGS] = [1, 4, 9, 10, 13, 14, 15, 16];
const [LIST, EXPRESSIONS, BYTE_CODE, POINTER, WEAK_REFERENCE, RAW, S4] = [19, 20, 21, 22, 23, 24, 25];
const [ALTERNATIVE, SHARED_USE, SHARED_DEFINITION, NIL, REFERENCE] = [238, 243, 244, 254, 255];
/** Pairs, closures, promises, calls and dots. */
const PAIRS = [2, 3, 5, 6, 17];
const PRIMITIVES = [7, 8];
/** Null, the standard environments and the marks of missing arguments, which have no content. */
const SINGLETONS = [241, 242, 250, 251, 252, 253, NIL];
/** Persistent names, packages and namespaces. */
const NAMED_ENVIRONMENTS = [247, 248, 249];
/** Within byte code: pairs and calls, without attributes and with. */
const [PLAIN_CALLS, ATTRIBUTED_CALLS] = [
  [2, 6],
  [239, 240],
];
const [HAS_ATTRIBUTES, HAS_TAG, IS_LATIN1, IS_UTF8] = [1 << 9, 1 << 10, 1 << 14, 1 << 15];
const MISSING_INTEGER = -(2 ** 31);

export function textsOf(object: RObject | undefined): readonly (string | null)[] {
  return object?.type === "text" ? object.texts : [];
}

export function lengthOf(object: RObject): number {
  if (object.type === "sequence") return object.length;
  if (object.type === "other") return 0;
  return (object.type === "text" ? object.texts : object.type === "list" ? object.items : object.values).length;
}

export function numbersOf(object: RObject | undefined): Float64Array {
  if (object?.type !== "sequence") return object && "values" in object ? object.values : new Float64Array(0);
  refuseOverLimit("cells", object.length, "The length of a vector");
  return new Float64Array(object.length).map((_, i) => object.start + i * object.step);
}

function attributesOf(pairs: RObject): Map<string, RObject> {
  return new Map(pairs.type === "list" ? pairs.names?.map((name, k) => [name, pairs.items[k]]) : []);
}

class Parser {
  readonly #cursor: Cursor;
  readonly #decode: Decode;
  readonly #references: RObject[] = [];
  #depth = 0;

  constructor(cursor: Cursor, decode: Decode) {
    this.#cursor = cursor;
    this.#decode = decode;
  }

  object(flags = this.#cursor.int32()): RObject {
    return this.#nested(() => this.#unchecked(flags));
  }

  #nested<T>(read: () => T): T {
    refuseOverLimit("nesting", ++this.#depth, "The depth of R objects within one another");
    const result = read();
    this.#depth--;
    return result;
  }

  #unchecked(flags: number): RObject {
    const type = flags & 255;
    if (SINGLETONS.includes(type)) return OTHER;
    if (PAIRS.includes(type)) return this.#pairs(flags);
    if (type === ALTERNATIVE) return this.#alternative();
    if (type === REFERENCE) {
      const position = flags >>> 8 || this.#cursor.int32();
      return this.#references[position - 1] ?? this.#cursor.refuse("it refers to an object that it lacks");
    }
    if (type === SYMBOL) return this.#remember({ type: "text", texts: [this.#string()] });
    if (NAMED_ENVIRONMENTS.includes(type)) {
      this.#cursor.int32();
      this.#many(() => this.#string());
      return this.#remember(OTHER);
    }
    if (type === ENVIRONMENT) {
      this.#cursor.int32();
      this.#remember(OTHER);
      // Its parent, frame, hash table and attributes.
      for (let part = 0; part < 4; part++) this.object();
      return OTHER;
    }
    const content = this.#content(type, flags);
    return flags & HAS_ATTRIBUTES ? { ...content, attributes: attributesOf(this.object()) } : content;
  }

  #remember(object: RObject): RObject {
    this.#references.push(object);
    return object;
  }

  #length(size: number): number {
    const length = this.#cursor.int32();
    return this.#cursor.fitting(length === -1 ? this.#cursor.unsigned(8) : length, size);
  }

  #many<T>(read: () => T): T[] {
    return Array.from({ length: this.#length(4) }, read);
  }

  #string(flags = this.#cursor.int32()): string | null {
    if ((flags & 255) !== CHARACTERS) this.#cursor.refuse("it has something else in place of a string");
    const length = this.#cursor.int32();
    if (length === -1) return null;
    return (flags & IS_UTF8 ? utf8 : flags & IS_LATIN1 ? western : this.#decode)(this.#cursor.take(length));
  }

  #content(type: number, flags: number): Content {
    const cursor = this.#cursor;
    if (type === LOGICAL || type === INTEGER) {
      const values = new Float64Array(this.#length(4));
      for (let i = 0; i < values.length; i++) {
        const value = cursor.int32();
        values[i] = value === MISSING_INTEGER ? Number.NaN : value;
      }
      return { type: type === LOGICAL ? "logical" : "integer", values };
    }
    if (type === REAL) {
      // Copied as bits, since integer64 keeps its numbers in what may look like NaN.
      const bits = new BigInt64Array(this.#length(8));
      const start = cursor.skip(8 * bits.length);
      for (let i = 0; i < bits.length; i++) bits[i] = cursor.view.getBigInt64(start + 8 * i, cursor.isLittleEndian);
      return { type: "real", values: new Float64Array(bits.buffer) };
    }
    if (type === STRINGS) return { type: "text", texts: this.#many(() => this.#string()) };
    if (type === CHARACTERS) return { type: "text", texts: [this.#string(flags)] };
    if (type === LIST || type === EXPRESSIONS) return { type: "list", items: this.#many(() => this.object()) };
    if (type === COMPLEX) cursor.skip(16 * this.#length(16));
    else if (type === RAW || PRIMITIVES.includes(type)) cursor.skip(this.#length(1));
    else if (type === WEAK_REFERENCE) this.#remember(OTHER);
    else if (type === POINTER) {
      this.#remember(OTHER);
      this.object();
      this.object();
    } else if (type === BYTE_CODE) {
      cursor.int32();
      this.#skipByteCode();
    } else if (type !== S4) cursor.refuse(`it holds an object of the unknown type ${type}`);
    return OTHER;
  }

  /** A loop, since a long list of pairs is nested as deep as it is long. */
  #pairs(first: number): RObject {
    const items: RObject[] = [];
    const names: string[] = [];
    let flags = first;
    for (; PAIRS.includes(flags & 255); flags = this.#cursor.int32()) {
      if (flags & HAS_ATTRIBUTES) this.object();
      names.push((flags & HAS_TAG && textsOf(this.object())[0]) || "");
      items.push(this.object());
    }
    if ((flags & 255) !== NIL) items.push(this.object(flags));
    return { type: "list", items, names };
  }

  /** The compact forms that R has written since 3.5. */
  #alternative(): RObject {
    const [description, state, attributes] = [this.object(), this.object(), attributesOf(this.object())];
    const kind = (description.type === "list" && textsOf(description.items[0])[0]) || "";
    const inner = state.type === "list" ? (state.items[0] ?? OTHER) : OTHER;
    if (kind.startsWith("wrap_")) return { ...inner, attributes };
    if (kind === "deferred_string") {
      const spell = (value: number): string | null => (Number.isNaN(value) ? null : String(+value.toPrecision(15)));
      return { type: "text", texts: Array.from(numbersOf(inner), spell), attributes };
    }
    if (!/^compact_(?:int|real)seq$/.test(kind) || state.type !== "real") return OTHER;
    const [length, start, step] = state.values;
    if (!(Number.isInteger(length) && length >= 0)) this.#cursor.refuse(`it declares a size of ${length}`);
    return { type: "sequence", length, start, step, attributes };
  }

  #skipByteCode(): void {
    this.object();
    this.#many(() => {
      const type = this.#cursor.int32();
      if (type === BYTE_CODE) this.#nested(() => this.#skipByteCode());
      else this.#skipCall(type);
    });
  }

  /** Calls within byte code have a form of their own, so that they can share parts. */
  #skipCall(first: number): void {
    const cursor = this.#cursor;
    for (let type = first; ; type = cursor.int32()) {
      if (type === SHARED_USE) return void cursor.int32();
      if (type === SHARED_DEFINITION) {
        cursor.int32();
        type = cursor.int32();
      }
      if (ATTRIBUTED_CALLS.includes(type)) this.object();
      else if (!PLAIN_CALLS.includes(type)) return void this.object();
      this.object();
      this.#nested(() => this.#skipCall(cursor.int32()));
    }
  }
}

/** The object of an .rds file, or the list of those in an .RData file. */
export async function deserialize(bytes: Uint8Array, reading: Reading): Promise<RObject> {
  const cursor = new Cursor(bytes, "R");
  if (cursor.accept("RD")) cursor.skip(3);
  cursor.isLittleEndian = cursor.accept("B\n");
  if (!cursor.isLittleEndian && !cursor.accept("X\n")) {
    throw unreadable("This is not a file in R's binary format.", "Save it with saveRDS, without ascii = TRUE.");
  }
  const version = cursor.int32();
  if (version !== 2 && version !== 3) cursor.refuse(`it declares version ${version} of the format`);
  // The version of R that wrote it, and the oldest that reads it.
  cursor.skip(8);
  const encoding = version === 3 ? latin1(cursor.take(cursor.int32())) : undefined;
  return new Parser(cursor, await stringDecoder(encoding, reading)).object();
}
