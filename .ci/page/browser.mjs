// Opens pages, and works them as a reader does.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

import { folder, rewind } from "./logs.mjs";

const { chromium } = createRequire(resolve("target/page/index.js"))("playwright-core");

export const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
});

/** Runs `work` on a log's page. The page must report no error and ask for nothing but itself. */
export async function withPage(log, { flags = [], ...options }, work) {
  const path = join(folder, `${[log, ...flags].join("_")}.html`);
  if (!existsSync(path)) rewind("view", log, "-o", path, ...flags);
  const url = pathToFileURL(path).href;
  const page = await browser.newPage({ viewport: { width: 1360, height: 760 }, ...options });
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.stack));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("request", (request) => request.url() === url || problems.push(request.url()));
  await page.goto(url);
  const reader = new Reader(page, await page.evaluateHandle(() => ready));
  await reader.settle();
  await work(reader, page);
  await page.close();
  assert.deepEqual(problems, []);
}

class Reader {
  constructor(page, state) {
    Object.assign(this, { page, state });
  }

  /** Waits until the page has drawn what it was last asked for. */
  settle() {
    return this.page.evaluate(() => new Promise(requestAnimationFrame));
  }

  async press(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
    await this.settle();
  }

  text(selector) {
    return this.page.textContent(selector);
  }

  /** Where an event is on the canvas. */
  point(id) {
    return this.state.evaluate(({ camera, events, graph }, id) => camera.point(events.at(graph.place(id))), id);
  }

  async clickAt([x, y]) {
    const box = await this.page.locator("#diagram").boundingBox();
    await this.page.mouse.click(box.x + x, box.y + y);
    await this.settle();
  }

  /** Brings an event into view through the search box, drops the selection, and clicks it. */
  async click(id) {
    await this.page.fill("#search", id);
    await this.press("Enter", "Escape", "Escape");
    await this.clickAt(await this.point(id));
    assert.equal(await this.text("#event-id"), id);
  }

  /** The colour of theme.css that the middle of an event has. */
  async colour(id) {
    return this.state.evaluate(
      ({ palette }, [x, y]) => {
        const copy = new OffscreenCanvas(1, 1).getContext("2d");
        copy.drawImage(byId("diagram"), -Math.floor(x), -Math.floor(y));
        const rgb = [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)];
        const hex = `#${rgb.map((part) => part.toString(16).padStart(2, "0")).join("")}`;
        return Object.keys(palette).find((name) => palette[name] === hex);
      },
      await this.point(id),
    );
  }

  /** The plan on the page. Its list holds only the rows in view, so both ends are checked too. */
  async plan() {
    if (await this.page.isVisible("#digest")) await this.press("l");
    return this.state.evaluate(async ({ plan, events }) => {
      const rows = () => [...byId("plan-rows").children].map((row) => row.firstChild.textContent);
      const head = rows();
      byId("plan").scrollTop = byId("plan").scrollHeight;
      await new Promise(requestAnimationFrame);
      return {
        head,
        tail: rows(),
        undo: Array.from(plan.steps, (event) => events.id(event)).join(" "),
        size: Number(byId("plan-size").textContent.replaceAll(",", "")),
        exact: byId("inexact").hidden || !byId("bounds").textContent.includes("not exact"),
      };
    });
  }
}
