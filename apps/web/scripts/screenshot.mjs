// Draws docs/web.png from the built page.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { crc32, deflateSync } from "node:zlib";
import { ROOT } from "../../../tooling/build/workspace.mjs";
import { launchChromium, press } from "./chromium.mjs";
import { PAGE_URL } from "./paths.mjs";

const [WIDTH, HEIGHT] = [1280, 820];

/** Runs in the browser, which can decode a PNG. Each row is its filter, 0, and a position in the palette for each pixel. */
async function toPalette(base64) {
  const image = await createImageBitmap(await (await fetch(`data:image/png;base64,${base64}`)).blob());
  const canvas = new OffscreenCanvas(image.width, image.height).getContext("2d");
  canvas.drawImage(image, 0, 0);
  const pixels = new Uint32Array(canvas.getImageData(0, 0, image.width, image.height).data.buffer);
  const channels = (colour) => [colour & 255, (colour >> 8) & 255, (colour >> 16) & 255];
  const counts = new Map();
  for (const colour of pixels) counts.set(colour, (counts.get(colour) ?? 0) + 1);
  const [palette, positions] = [[], new Map()];
  // From the commonest colour down, each joins the palette unless a near one is there.
  for (const [colour, count] of [...counts].sort((a, b) => b[1] - a[1])) {
    const own = channels(colour);
    const gaps = palette.map((other) => Math.hypot(...other.map((value, k) => value - own[k])));
    const least = Math.min(...gaps);
    const isNew = palette.length < 256 && (least > 20 || count > 2000);
    positions.set(colour, isNew ? palette.push(own) - 1 : gaps.indexOf(least));
  }
  const rows = Array.from(pixels).flatMap((colour, k) => [...(k % image.width ? [] : [0]), positions.get(colour)]);
  return { palette: palette.flat(), rows };
}

function chunk(type, content) {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), Buffer.from(content), Buffer.alloc(4)]);
  bytes.writeUInt32BE(content.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** A PNG with a palette is far smaller than Chromium's, which is in full colour. */
function encodePng({ palette, rows }) {
  const size = [WIDTH, HEIGHT].flatMap((pixels) => [0, 0, pixels >> 8, pixels & 255]);
  return Buffer.concat([
    Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
    chunk("IHDR", [...size, 8, 3, 0, 0, 0]),
    chunk("PLTE", palette),
    chunk("IDAT", deflateSync(Buffer.from(rows), { level: 9 })),
    chunk("IEND", []),
  ]);
}

const browser = await launchChromium();
try {
  const page = await browser.newPage();
  await page.setViewport({ width: WIDTH, height: HEIGHT });
  await page.goto(PAGE_URL);
  await press(page, "Sleep loss");
  await page.click('[aria-label="Days as slope"]');
  await press(page, "Select terms");
  await page.waitForSelector("#report[style]");
  await page.evaluate(() => scrollTo(0, 0));
  const picture = await page.evaluate(toPalette, await page.screenshot({ encoding: "base64" }));
  writeFileSync(join(ROOT, "docs/web.png"), encodePng(picture));
} finally {
  await browser.close();
}
