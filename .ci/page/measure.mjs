// Measures the page on two logs of 100,000 events. Run `node .ci/page/measure.mjs` after the step.

import { statSync } from "node:fs";

import { browser, withPage } from "./browser.mjs";
import { long, rewind, wide } from "./logs.mjs";

/** Runs in the page. Reading a pixel back makes each time include the painting. */
function measure(state) {
  const loaded = performance.now();
  const time = (action) => {
    const start = performance.now();
    action();
    drawDiagram(state, state.palette);
    byId("diagram").getContext("2d").getImageData(0, 0, 1, 1);
    return performance.now() - start;
  };
  const median = (action) => Array.from({ length: 21 }, (_, at) => time(() => action(at))).sort((a, b) => a - b)[10];
  const { order } = state.events;
  const click = median((at) => {
    state.select(order[Math.floor((order.length * (at + 0.5)) / 21)]);
    summaryNodes(state, state.plan.steps, "from");
  });
  const frames = [];
  for (state.zoom(0); state.camera.scale < WIDEST; state.zoom(2))
    frames.push(median((at) => state.pan(at % 2 ? 9 : -7, 0)));
  const times = { "load, ms": loaded, "click, ms": click, "frame at the slowest zoom, ms": Math.max(...frames) };
  return Object.fromEntries(Object.entries(times).map(([name, ms]) => [name, Math.round(ms)]));
}

const rows = [];
for (const log of [long(), wide()]) {
  const [{ events, strands, edges }] = rewind("info", log);
  await withPage(log, {}, async ({ state }, page) => {
    const bytes = statSync(new URL(page.url().split("#")[0])).size;
    rows.push({ events, strands, edges, bytes, ...(await state.evaluate(measure)) });
  });
}
console.table(rows);
await browser.close();
