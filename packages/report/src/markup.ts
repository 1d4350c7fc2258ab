/** Markup that is already safe. Any other value that enters `html` is text. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

type Content = string | number | Markup | readonly Content[];

/** Without the characters that XML forbids, or that would reorder the text around them. */
function printable(text: string): string {
  return text.replace(/\s/g, " ").replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}\uFFFE\uFFFF]/gu, "\uFFFD");
}

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === "object") return content.map(render).join("");
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.reduce((source, part, k) => source + render(contents[k - 1]) + part));
}

export function shorten(text: string, most: number): string {
  const characters = [...printable(text)];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : characters.join("");
}

/** A selection writes an uncorrelated slope about its mean, as I(x - 2.5), and it is still the slope of x. */
export function uncentred(term: string): string {
  return term.replace(/I\((.+?) [-+] [\d.e+-]+\)/g, "$1");
}
