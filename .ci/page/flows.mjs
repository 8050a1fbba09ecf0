// The page's flows and summaries are the program's.

import assert from "node:assert/strict";
import { test } from "node:test";

import { withPage } from "./browser.mjs";
import * as logs from "./logs.mjs";

const { rewind } = logs;

/** The flows of every `nth` event on the page, each way and through each kind. */
function flowsOnPage({ events, flows }, nth) {
  const choices = [[], ["data"], ["lock"], ["data", "lock"]];
  return Array.from(events.order)
    .filter((event, at) => at % nth === 0 && events.kind(event))
    .flatMap((event, at) =>
      ["forward", "back"].map((way) => {
        const { steps, through, leaves } = flows.follow(event, way, choices[at % 3 === 0 ? (at / 3) % 4 : 0]);
        const flags = `${way === "back" ? "--back" : ""} ${through.map((kind) => `--through ${kind}`).join(" ")}`;
        return { command: `flow ${flags} ${events.id(event)}`, ids: steps.map((it) => events.id(it)), leaves };
      }),
    );
}

/** Gives the page's flows, each with the ids of the debugger's as `expected`. */
async function bothFlows(log, nth, flags = []) {
  let flows;
  await withPage(log, { flags }, async ({ state }) => (flows = await state.evaluate(flowsOnPage, nth)));
  const ignored = flags[0] === "--ignore" ? flags : [];
  const objects = logs.debug(log, "causal", flows.map(({ command }) => `${command}\nhelp quit\n`).join(""), ...ignored);
  const lists = [[]];
  for (const { id } of objects) id ? lists.at(-1).push(id) : lists.push([]);
  assert.equal(lists.length, flows.length + 1);
  return flows.map((flow, at) => ({ ...flow, expected: lists[at] }));
}

const SAMPLED = { bank: 1, hooked: 1, tickets: 7, outline: 3, gossip: 31, middleLost: 3, tree: 5 };
for (const [name, log, nth] of [
  ...Object.entries(SAMPLED).map(([name, nth]) => [name, logs[name], nth]),
  ...logs.randomWork.map((log, seed) => [`random ${seed}`, log, 3]),
]) {
  test(`the flows of the ${name} log`, async () => {
    const flows = await bothFlows(log(), nth);
    for (const { command, ids, expected, leaves } of flows) assert.deepEqual([ids, leaves], [expected, false], command);
    assert.ok(flows.some(({ ids }) => ids.length > 2));
  });
}

test("flows without the edges of --ignore", async () => {
  for (const { command, ids, expected } of await bothFlows(logs.tickets(), 23, ["--ignore", "message"])) {
    assert.deepEqual(ids, expected, command);
  }
});

test("a flow in a slice is whole, or says that it leaves the slice", async () => {
  for (const [log, around] of [
    [logs.tickets(), "1:36"],
    [logs.randomWork[0](), "2:50"],
  ]) {
    const flows = await bothFlows(log, 2, ["--around", around, "--events", "70"]);
    for (const { command, ids, expected, leaves } of flows) {
      assert.equal(leaves, ids.length < expected.length, command);
      assert.ok(
        ids.every((id) => expected.includes(id)),
        command,
      );
    }
    assert.equal(new Set(flows.map(({ leaves }) => leaves)).size, 2);
  }
  await withPage(logs.tickets(), { flags: ["--around", "1:36", "--events", "3"] }, async (reader) => {
    await reader.press("w");
    assert.match(await reader.text("#outside"), /leaves this slice/);
  });
});

test("the page opens on its warnings, and a click shows the work of one alone", async () => {
  const log = logs.tickets();
  const warnings = rewind("show", log, "--level", "warn").map(({ id }) => id);
  const [back, forward] = [["--back"], []].map((way) => rewind("flow", log, warnings[0], ...way).map(({ id }) => id));
  await withPage(log, {}, async (reader, page) => {
    const listed = () => page.locator("#plan .id").allTextContents();
    const drawn = () =>
      reader.state.evaluate(({ events, layout }) =>
        layout.rows.flatMap((row) => Array.from(row.events, (it) => events.id(it))),
      );
    assert.equal(await reader.text("#problem-count"), `${warnings.length} warnings`);
    assert.deepEqual(await page.locator(".problem .id").allTextContents(), warnings);
    await page.locator(".problem").first().click();
    await reader.settle();
    const whole = [...back, ...forward.slice(1)];
    assert.deepEqual([await listed(), (await drawn()).sort()], [whole, whole.toSorted()]);

    await reader.clickAt(await reader.point(back[0]));
    assert.deepEqual([await reader.text("#event-id"), await listed()], [back[0], whole]);
    await page.waitForURL(new RegExp(`#${warnings[0]}/flow$`));
    await page.reload();
    assert.equal(await reader.text("#event-id"), warnings[0]);
    assert.equal(await reader.text("#plan-size"), String(whole.length));
  });
  await withPage(log, { flags: ["--around", warnings[0]] }, async (reader, page) => {
    await reader.press("w", "o");
    await page.click("button[value=back]");
    await page.click("button[value=data]");
    await reader.settle();
    assert.equal(await reader.text("#plan-size"), String(rewind("why", log, warnings[0], "--through", "data").length));
    assert.deepEqual([await reader.colour(back.at(-2)), await reader.colour("1:37")], ["cause", "faint"]);
    await reader.press("Escape");
    assert.ok(await page.isVisible("#problems"));
  });
});

/** A row of a summary, less the text of its event, which the two word differently. */
function gist(count, text) {
  const [id] = text.match(/(?<=^|^WARN +|^ERROR )\d+:\d+/) ?? [];
  return id ? `${count} ${id}${text.match(/, and \d+ strands? like it$/) ?? ""}` : `${count} ${text}`;
}

test("a long plan opens with the summary of `rewind plan`", async () => {
  let compared = 0;
  for (const log of [
    logs.tickets(),
    logs.outline(),
    logs.core(),
    logs.failures(),
    logs.middleLost(),
    ...logs.randomWork.map((it) => it()),
  ]) {
    await withPage(log, {}, async (reader, page) => {
      for (const [discipline, share] of [
        ["causal", 0],
        ["causal", 0.3],
        ["inv", 0.999],
      ]) {
        const id = await reader.state.evaluate(
          (state, [discipline, share]) => {
            state.setDiscipline(discipline);
            state.select(state.events.order[Math.floor(share * state.events.count)]);
            return state.plan.steps.length > LONGEST_LIST && state.events.id(state.selected);
          },
          [discipline, share],
        );
        if (!id) continue;
        await reader.settle();
        const [counts, texts] = await Promise.all(
          ["dt", "dd"].map((tag) => page.locator(`#digest ${tag}`).allTextContents()),
        );
        const lines = logs
          .text("plan", log, id, "--summary", "--discipline", discipline)
          .matchAll(/^ +(\d+) {2}(.*)$/gm);
        assert.deepEqual(
          counts.map((count, at) => gist(count.replaceAll(",", ""), texts[at])).sort(),
          Array.from(lines, ([, count, text]) => gist(count, text)).sort(),
          `${id} of ${log} under ${discipline}`,
        );
        assert.ok(await page.isHidden("#plan"));
        compared++;
      }
    });
  }
  assert.ok(compared > 15, String(compared));
});

test("the time that the page gives an event is the one that `show --since` takes, also in a slice", async () => {
  const log = logs.tickets();
  await withPage(log, { flags: ["--around", "1:41", "--events", "9"] }, async (reader) => {
    const [, offset] = (await reader.text("#facts")).match(/UTC, \+([\d.]+m?s)/);
    assert.ok(
      rewind("show", log, "--since", offset, "--until", offset).some(({ id }) => id === "1:41"),
      offset,
    );
  });
});

test("thousands of short tasks share rows, in which each can still be clicked", async () => {
  await withPage(logs.tasks(), {}, async (reader) => {
    const rows = () =>
      reader.state.evaluate(({ layout, events }) => ({
        count: layout.rows.length,
        events: layout.rows.reduce((sum, row) => sum + row.events.length, 0),
        overlap: layout.rows.some((row) =>
          row.events.some((it, at) => events.column[it] <= events.column[row.events[at - 1]]),
        ),
      }));
    const shared = await rows();
    assert.ok(shared.count < 12 && !shared.overlap, JSON.stringify(shared));
    await reader.click("1500:2");
    await reader.press("g");
    assert.deepEqual(await rows(), { ...shared, count: 2001 });
  });
});
