import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const CHROMIUM = (Deno.env.get("PATH") ?? "").split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
  .find(existsSync);

export const DESKTOP = { width: 1280, height: 900 };
export const PHONE = { width: 360, height: 740 };

export async function launchBrowser() {
  const { chromium } = await import("playwright-core");
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  return await chromium.launch({ executablePath: CHROMIUM, args });
}

/** A test that drives headless Chromium. It shows as ignored where there is none on the PATH. */
export function browserTest(name, body) {
  Deno.test({
    name,
    ignore: CHROMIUM === undefined,
    async fn(test) {
      const browser = await launchBrowser();
      try {
        await body(browser, test);
      } finally {
        await browser.close();
      }
    },
  });
}
