// Takes docs/images/page.png and flow.png. Run `node .ci/page/screenshot.mjs` after the step, with the font Inter.
// Then reduce them to 64 colours, as `pngquant --nofs --force --ext .png 64` does, to keep them small.

import { browser, withPage } from "./browser.mjs";
import { bank, tickets } from "./logs.mjs";

const options = { flags: ["--around", "id=3"], viewport: { width: 1320, height: 760 }, deviceScaleFactor: 1.5 };
await withPage(bank(), options, (_, page) => page.screenshot({ path: "docs/images/page.png" }));
await withPage(tickets(), { ...options, flags: [] }, async (reader, page) => {
  await page.locator(".problem").first().click();
  await page.mouse.move(0, 0);
  await reader.settle();
  await page.screenshot({ path: "docs/images/flow.png" });
});
await browser.close();
