// The page's colours, marks and controls.

import assert from "node:assert/strict";
import { test } from "node:test";

import { withPage } from "./browser.mjs";
import * as logs from "./logs.mjs";

const { rewind } = logs;

test("a click shows an event's fields, and colours its causes and its undo set", async () => {
  const log = logs.bank();
  const planned = (discipline) => rewind("plan", log, "id=3", "--discipline", discipline)[0].undo;
  const [after, before] = [planned("causal"), planned("inv")];
  for (const colorScheme of ["light", "dark"]) {
    await withPage(log, { colorScheme }, async (reader, page) => {
      await reader.clickAt(await reader.point(after.at(-1)));
      assert.equal(await page.getAttribute("html", "data-theme"), colorScheme);
      assert.deepEqual(await page.locator("#fields dd").allTextContents(), ["3", '"carol"', '"bob"', "50"]);
      for (const { id } of rewind("show", log)) {
        assert.equal(
          await reader.colour(id),
          after.includes(id) ? "undo" : before.includes(id) ? "cause" : "faint",
          id,
        );
      }
      await reader.press("d", "d", "t");
      assert.deepEqual([await reader.colour(before[0]), await reader.colour(after[0])], ["undo", "effect"]);
      assert.notEqual(await page.getAttribute("html", "data-theme"), colorScheme);
    });
  }
});

test("the core that the page marks is that of `rewind core`", async () => {
  for (const discipline of ["causal", "inv"]) {
    await withPage(logs.bank(), { flags: ["--discipline", discipline] }, async (reader) => {
      const marked = await reader.state.evaluate((state) => {
        const { events, graph } = state;
        const end = ([strands, positions], edge) => graph.id([strands[edge], positions[edge]]);
        const edges = [...events.edges].filter((edge) => graph.core[edge]);
        return [
          ...[...events.order].filter((event) => state.isCore(event)).map((event) => `In(${events.id(event)})`),
          ...edges.map((edge) => `CauseStar(${end(graph.cause, edge)}, ${end(graph.effect, edge)})`),
        ];
      });
      const facts = rewind("core", logs.bank(), "--discipline", discipline).map(({ fact }) => fact);
      assert.deepEqual(marked.sort(), facts.sort());
    });
  }
});

test("search and the keys move the selection", async () => {
  await withPage(logs.bank(), {}, async (reader, page) => {
    const credits = rewind("show", logs.bank(), "--field", "account=bob").map(({ id }) => id);
    await reader.press("/");
    await page.keyboard.type("account=bob");
    const found = [];
    for (const keys of [["Enter"], ["Escape", "n"], ["n"]]) {
      await reader.press(...keys);
      found.push(await reader.text("#event-id"));
    }
    assert.deepEqual([found.sort(), await reader.text("#found")], [credits.sort(), "3 of 3"]);

    await page.fill("#search", "credit id=3");
    await reader.press("Enter", "Escape");
    assert.deepEqual([await reader.text("#event-id"), await reader.text("#found")], ["3:15", "1 of 1"]);

    await reader.click("3:11");
    const moves = {
      ArrowLeft: "3:10",
      c: "1:6",
      ArrowRight: "1:7",
      e: "2:10",
      Home: "2:1",
      ArrowDown: "3:1",
      End: "3:16",
    };
    for (const [key, id] of Object.entries(moves)) {
      await reader.press(key);
      assert.equal(await reader.text("#event-id"), id, key);
    }
    await page.waitForURL(/#3:16$/);
    await page.reload();
    assert.equal(await reader.text("#event-id"), "3:16");
  });
});

test("hiding a strand changes the lanes and not the plan", async () => {
  await withPage(logs.bank(), {}, async (reader, page) => {
    const names = () => page.locator(".strand .name").allTextContents();
    await reader.click("3:11");
    const { undo } = await reader.plan();
    await reader.press("r");
    assert.deepEqual(await names(), ["main", "teller-2", "teller-3"]);
    await page.locator(".strand", { hasText: "teller-3" }).getByText("Hide").click();
    await reader.click("3:11");
    assert.deepEqual([await names(), (await reader.plan()).undo], [["main", "teller-2"], undo]);
    await page.click("#show-all");
    await reader.settle();
    assert.equal((await names()).length, 4);
  });
});

test("folding shortens quiet stretches, a click opens one, and zooming keeps its place", async () => {
  await withPage(logs.quiet(), {}, async (reader, page) => {
    const layout = () => reader.state.evaluate(({ layout }) => ({ width: layout.width, folds: layout.folds.length }));
    const open = await layout();
    await reader.press("f");
    const folded = await layout();
    assert.ok(folded.width < open.width / 2, JSON.stringify([open, folded]));
    await reader.clickAt(
      await reader.state.evaluate(({ camera, events, layout }) =>
        camera.point(events.order.find((event) => layout.fold(event))),
      ),
    );
    assert.equal((await layout()).folds, folded.folds - 1);
    await reader.press("f");
    assert.deepEqual(await layout(), open);

    const xs = async () => [(await reader.point("1:40"))[0], (await reader.point("1:41"))[0]];
    const [box, [x, next]] = [await page.locator("#diagram").boundingBox(), await xs()];
    await page.mouse.move(box.x + x, box.y + 5);
    await page.mouse.wheel(0, -100);
    await page.waitForFunction(({ camera }) => camera.scale > camera.fittingScale, reader.state);
    const zoomed = await xs();
    assert.ok(Math.abs(zoomed[0] - x) < 1 && zoomed[1] - zoomed[0] > 1.3 * (next - x));
  });
});

test("the page says what is sliced off, given up or in doubt", async () => {
  await withPage(logs.bank(), {}, async (_, page) => {
    for (const id of ["#notes", "#key-bare", "#key-doubt"]) assert.ok(await page.isHidden(id), id);
  });
  await withPage(logs.lossy(), { flags: ["--around", "3:70", "--events", "200"] }, async (reader, page) => {
    assert.match(await reader.text("#notes"), /slice: 200 of 540 events, around 3:70.*lossy tier.*not exact/);
    assert.equal(await reader.text("#event-id"), "3:70");
    assert.equal(await reader.colour("3:70"), "paper");
    for (const id of ["#key-bare", "#key-doubt"]) assert.ok(await page.isVisible(id), id);
  });
});

test("the page names each edge's kind, and says once what was not seen", async () => {
  await withPage(logs.hooked(), {}, async (reader, page) => {
    const vias = () => page.locator("#facts .via").allTextContents();
    const lock = "via lock at src/<b>\\u{1b}[2Jstore.rs:17";
    await reader.click("3:1");
    assert.deepEqual(await vias(), ["via spawn", lock, "via message"]);
    await reader.click("1:2");
    assert.deepEqual(await vias(), ["via message"]);
    await reader.click("4:1");
    assert.match(await reader.text("#inexact"), /not exact: an unexplained wake of a task could/);
    assert.equal((await page.innerText("body")).match(/recorded causes only: .*rayon/g).length, 1);
  });
});

test("markup and escape codes in logged text stay text", async () => {
  const shown = logs.HOSTILE.replace("\x1b", "\\u{1b}").replace("\u202e", "\\u{202e}");
  await withPage(logs.hostile(), {}, async (reader, page) => {
    await reader.click(rewind("show", logs.hostile()).find(({ kind }) => kind === "event").id);
    await page.mouse.move(0, 0);
    const [box, [x, y]] = [await page.locator("#diagram").boundingBox(), await reader.point("2:1")];
    await page.mouse.move(box.x + x, box.y + y);
    await reader.press("h");
    for (const place of ["#event-name", "#fields dt", "#facts", "#plan", "#tip", ".strand", "#hidden-strands"]) {
      assert.ok((await reader.text(place)).includes(shown), place);
    }
    await reader.press("w");
    assert.ok((await reader.text("#plan")).includes(shown));
    assert.equal(await page.locator("img, b").count(), 0);
    assert.equal(await page.title(), "hostile.rwd · rewind");
  });
});

test("a frame of 100,000 events draws far fewer shapes than that", async () => {
  for (const log of [logs.long(), logs.wide()]) {
    await withPage(log, {}, async (reader, page) => {
      assert.match(await reader.text("#summary"), /^1\d\d,\d\d\d events/);
      await page.evaluate(() => {
        const { prototype } = CanvasRenderingContext2D;
        for (const name of ["fill", "fillRect", "fillText", "stroke"]) {
          const draw = prototype[name];
          prototype[name] = function (...args) {
            window.shapes++;
            draw.apply(this, args);
          };
        }
      });
      for (let zoom = 0; zoom < 8; zoom++) {
        await page.evaluate(() => (window.shapes = 0));
        await reader.state.evaluate((state) => state.zoom(3));
        await reader.settle();
        const { shapes, nodes } = await page.evaluate(() => ({ shapes, nodes: document.querySelectorAll("*").length }));
        assert.ok(shapes > 0 && shapes < 10_000 && nodes < 1000, `${shapes} shapes, ${nodes} nodes`);
      }
    });
  }
});
