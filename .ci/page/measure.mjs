// Measures the page on two logs of 100,000 events. Run `node .ci/page/measure.mjs` after the step.

import { statSync } from "node:fs";

import { browser, withPage } from "./browser.mjs";
import { long, rewind, wide } from "./logs.mjs";

const TIMES = 21;

/** Runs in the page. Reading a pixel back makes each frame include the painting. */
function repeat(state, [action, times]) {
  const { order } = state.events;
  for (let at = 0; at < times; at++) {
    if (action === "click") {
      state.select(order[Math.floor((order.length * (at + 0.5)) / times)]);
      summaryNodes(state, state.plan.steps, "from");
    } else state.pan(at % 2 ? 9 : -7, 0);
    drawDiagram(state, state.palette);
    byId("diagram").getContext("2d").getImageData(0, 0, 1, 1);
  }
}

/** Gives a function that says how many ms of CPU time the page's main thread spends on some work. */
async function stopwatch(page) {
  const session = await page.context().newCDPSession(page);
  await session.send("Performance.enable", { timeDomain: "threadTicks" });
  const now = async () =>
    (await session.send("Performance.getMetrics")).metrics.find(({ name }) => name === "ThreadTime").value;
  return async (work) => {
    const start = await now();
    await work();
    return 1000 * ((await now()) - start);
  };
}

const rows = [];
for (const log of [long(), wide()]) {
  const [{ events, strands, edges }] = rewind("info", log);
  await withPage(log, {}, async ({ state }, page) => {
    const [bytes, time] = [statSync(new URL(page.url().split("#")[0])).size, await stopwatch(page)];
    const load = await time(async () => (await page.reload(), (state = await page.evaluateHandle(() => ready))));
    const mean = async (action) => (await time(() => state.evaluate(repeat, [action, TIMES]))) / TIMES;
    const [click, frames] = [await mean("click"), []];
    await state.evaluate((state) => state.zoom(0));
    do frames.push(await mean("pan"));
    while (await state.evaluate((state) => (state.zoom(2), state.camera.scale < WIDEST)));
    const times = { "load, ms": load, "click, ms": click, "frame at the slowest zoom, ms": Math.max(...frames) };
    rows.push({
      events,
      strands,
      edges,
      bytes,
      ...Object.fromEntries(Object.entries(times).map(([name, ms]) => [name, Math.round(ms)])),
    });
  });
}
console.table(rows);
await browser.close();
