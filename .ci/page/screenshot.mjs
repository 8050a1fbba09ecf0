// Takes docs/images/page.png. Run `node .ci/page/screenshot.mjs` after the step, with the font Inter.
// Then reduce it to 64 colours, as `pngquant --nofs --force --ext .png 64` does, to keep it small.

import { browser, withPage } from "./browser.mjs";
import { bank } from "./logs.mjs";

const options = { flags: ["--around", "id=3"], viewport: { width: 1320, height: 760 }, deviceScaleFactor: 1.5 };
await withPage(bank(), options, (_, page) => page.screenshot({ path: "docs/images/page.png" }));
await browser.close();
