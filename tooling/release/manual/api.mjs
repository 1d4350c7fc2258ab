// The API reference, from the declarations and doc comments of the sources. What is marked @internal is left out.
import { join } from "node:path";
import ts from "typescript";
import { publishedPackages, ROOT } from "../../build/workspace.mjs";
import { read } from "./examples.mjs";

/** What applications import. The other packages list their exports in their own READMEs. */
const ENTRIES = [
  "glmm-select",
  "@glmm-select/io",
  "@glmm-select/report",
  "@glmm-select/workers",
  "@glmm-select/bullmq",
];
const NOTICE = "<!-- From here on, tooling/release/manual/update.mjs writes this file from the doc comments. -->";
const LONGEST_TYPE = 160;

const oneLine = (text) => text.replace(/\s+/g, " ").trim();
const code = (text) => (text.includes("`") ? `\`\` ${text} \`\`` : `\`${text}\``);
const row = (cells) => `| ${cells.map((cell) => oneLine(cell).replaceAll("|", "\\|")).join(" | ")} |`;
const table = (head, rows) => [head, head.map(() => "---"), ...rows].map(row).join("\n");
const isPublic = (symbol) => !symbol.getJsDocTags().some(({ name }) => name === "internal");
const byName = (a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1);

function createReader(files) {
  const { options } = ts.parseJsonConfigFileContent(JSON.parse(read("tsconfig.json")), ts.sys, ROOT);
  // No third-party type is part of the API, and reading them would take most of the time.
  const settings = { ...options, lib: ["lib.es2023.d.ts", "lib.webworker.d.ts"] };
  const host = ts.createCompilerHost(settings);
  host.fileExists = (file) => !file.includes("node_modules", ROOT.length) && ts.sys.fileExists(file);
  const program = ts.createProgram(files, settings, host);
  const checker = program.getTypeChecker();
  const docOf = (symbol) => ts.displayPartsToString(symbol.getDocumentationComment(checker));
  const textOf = (type) => checker.typeToString(type, undefined, ts.TypeFormatFlags.NoTruncation);

  function fieldsOf(symbol) {
    const isOpen = ({ name, valueDeclaration: node }) =>
      !/^(#|__)/.test(name) && !(node && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);
    const isOwn = ({ declarations = [] }) => !declarations[0]?.getSourceFile().fileName.includes("node_modules");
    const fields = checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol));
    return fields
      .filter((field) => isOpen(field) && isOwn(field) && isPublic(field))
      .map((field) => {
        const [node] = field.declarations ?? [];
        const written = node && ts.isPropertySignature(node) && node.type?.getText();
        const type = oneLine((written || textOf(checker.getTypeOfSymbol(field))).replace(/\/\*\*.*?\*\//gs, ""))
          .replaceAll("readonly ", "")
          .replace(/ \| undefined$/, "");
        const name = field.name + (field.flags & ts.SymbolFlags.Optional ? "?" : "");
        return [code(name), code(type.length > LONGEST_TYPE ? `${type.slice(0, LONGEST_TYPE)}…` : type), docOf(field)];
      });
  }

  function declarationOf(name, symbol) {
    if (symbol.flags & ts.SymbolFlags.TypeAlias) return symbol.declarations[0].getText().replace(/^export /, "");
    if (symbol.flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.Class)) return null;
    const type = checker.getTypeOfSymbol(symbol);
    const calls = type.getCallSignatures();
    if (calls.length === 0) return `const ${name}: ${checker.typeToString(type)}`;
    const flags = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
    return calls
      .map((call) => `function ${name}${checker.signatureToString(call, undefined, flags)}`)
      .join("\n")
      .replace(/ \| undefined(?=\):|, )/g, "");
  }

  return (file) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .flatMap((exported) => {
        const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
        if (!isPublic(exported) || !isPublic(symbol)) return [];
        const { name } = exported;
        const describe = () => {
          const declaration = declarationOf(name, symbol);
          return declaration
            ? `\`\`\`ts\n${declaration}\n\`\`\``
            : table(["field", "type", "meaning"], fieldsOf(symbol));
        };
        return { name, doc: docOf(symbol), isValue: (symbol.flags & ts.SymbolFlags.Value) !== 0, describe };
      })
      .sort(byName);
}

function sectionOf(title, entries) {
  if (entries.length === 0) return [];
  return [`## ${title}`, ...entries.flatMap(({ name, doc, describe }) => [`### ${name}`, doc, describe()])];
}

function exportsOf(entries) {
  const values = entries.filter(({ isValue }) => isValue);
  const rows = values.flatMap(({ name, doc }) => (doc ? [[code(name), doc.split("\n\n")[0]]] : []));
  const others = values.flatMap(({ name, doc }) => (doc ? [] : code(name)));
  return [
    "## Exports",
    "The signatures and types are in [`dist/index.d.ts`](dist/index.d.ts), where an editor finds them.",
    rows.length > 0 && table(["name", "does"], rows),
    others.length > 0 && `${rows.length > 0 ? "Also " : ""}${others.join(", ")}.`,
  ];
}

/** The text of each generated file, by its path from the root. What stands above the notice is kept. */
export function apiReference() {
  const packages = publishedPackages().filter(({ manifest }) => manifest.exports);
  const entryOf = ({ folder }) => join(ROOT, folder, "src/index.ts");
  const readEntry = createReader(packages.map(entryOf));
  const entries = new Map(packages.map((own) => [own.manifest.name, readEntry(entryOf(own))]));
  const written = (file, parts) => [
    file,
    `${[read(file).split(NOTICE)[0].trimEnd(), NOTICE, ...parts.filter(Boolean)].join("\n\n")}\n`,
  ];
  const reference = ENTRIES.flatMap((name) =>
    [true, false].flatMap((isValue) =>
      sectionOf(
        `${isValue ? "Functions" : "Types"} of ${name}`,
        entries.get(name).filter((entry) => entry.isValue === isValue),
      ),
    ),
  );
  return new Map([
    written("docs/api.md", reference),
    ...packages.map(({ folder, manifest }) => written(`${folder}/README.md`, exportsOf(entries.get(manifest.name)))),
  ]);
}
