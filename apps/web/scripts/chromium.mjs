import puppeteer from "puppeteer-core";

export function launchChromium() {
  // Containers run as root, where Chromium's sandbox refuses to start.
  const args = process.getuid?.() === 0 ? ["--no-sandbox"] : [];
  return puppeteer.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium", args });
}

/** Waits until the page has no work in hand. */
export function settle(page) {
  return page.waitForSelector("body:not([data-busy])", { timeout: 120_000 });
}

/** Clicks the button whose text starts with `text`, and waits for the work that it starts. */
export async function press(page, text) {
  await page.click(`::-p-xpath(//button[starts-with(normalize-space(), '${text}')])`);
  await settle(page);
}
