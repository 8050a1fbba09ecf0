// Clicking an event gives the plan of `rewind plan`: the same events, order and exactness.

import assert from "node:assert/strict";
import { test } from "node:test";

import { withPage } from "./browser.mjs";
import * as logs from "./logs.mjs";

const { random, rewind } = logs;

/** Clicks the page's first and last events and `others` more. Gives the plans of `rewind plan`. */
async function comparePlans(log, others, flags = []) {
  const plans = [];
  await withPage(log, { flags }, async (reader, page) => {
    const ids = (
      await reader.state.evaluate(({ events }) => Array.from(events.order, (it) => events.id(it)).join())
    ).split(",");
    const [next, shown] = [random(3), new Set(ids)];
    for (const id of [ids[0], ids.at(-1), ...Array.from({ length: others }, () => ids[next(ids.length)])]) {
      await reader.click(id);
      for (const discipline of ["inv", plans.length % 4 ? "cr" : "causal"]) {
        await page.click(`button[value=${discipline}]`, { force: true });
        await reader.settle();
        const [plan] = rewind("plan", log, id, "--discipline", discipline);
        assertSame(await reader.plan(), plan, shown, `${id} under ${discipline}`);
        plans.push({ ...plan, outside: plan.undo.some((it) => !shown.has(it)) });
      }
    }
  });
  return plans;
}

function assertSame({ head, tail, undo, size, exact }, plan, shown, name) {
  const expected = plan.undo.filter((id) => shown.has(id));
  assert.deepEqual({ size, exact }, { size: plan.undo.length, exact: plan.exact }, name);
  assert.ok(undo === expected.join(" "), name);
  assert.ok(head.length > 0 && tail.length > 0, name);
  assert.deepEqual([head, tail], [expected.slice(0, head.length), expected.slice(-tail.length)], name);
}

for (const [name, others] of Object.entries({ bank: 6, gossip: 2, outline: 1, core: 1, long: 0 })) {
  test(`the plans of the ${name} log`, async () => {
    assert.ok((await comparePlans(logs[name](), others)).every((plan) => plan.exact));
  });
}

// The spans of the wide log outlive their parents, which leaves doubts.
for (const [name, others] of Object.entries({ lossy: 4, cutShort: 0, middleLost: 1, wide: 1 })) {
  test(`the plans of the ${name} log, of which some are not exact`, async () => {
    const exactness = new Set((await comparePlans(logs[name](), others)).map((plan) => plan.exact));
    assert.equal(exactness.size, 2);
  });
}

test("plans that reach outside a slice", async () => {
  for (const log of [logs.gossip(), logs.lossy()]) {
    const plans = await comparePlans(log, 2, ["--around", "3:70", "--events", "60"]);
    assert.ok(plans.some((plan) => plan.outside));
  }
});

test("every plan of a lossy or damaged log has the size and the exactness of the debugger's rollback", async () => {
  for (const log of [logs.lossy(), logs.tiny(), logs.cutShort(), logs.startLost(), logs.middleLost()]) {
    await withPage(log, {}, async (reader) => {
      for (const discipline of ["causal", "inv"]) {
        const plans = await reader.state.evaluate(({ events, graph }, discipline) => {
          const summary = (id, { undo, exact }) => [id, undo.size, exact];
          return Array.from(events.order, (it) => summary(events.id(it), graph.plan(events.place(it), discipline)));
        }, discipline);
        const moves = logs.debug(log, discipline, plans.map(([id]) => `rollback ${id}\nreplay\n`).join(""));
        const rollbacks = moves.filter((move) => move.undo);
        assert.deepEqual(
          plans,
          rollbacks.map(({ target, undo, exact }) => [target, undo.length, exact]),
        );
      }
    });
  }
});

test("safe plans have the events, the order and the bounds of the debugger's", async () => {
  const seen = new Set();
  for (const log of [
    logs.lossy(),
    logs.tiny(),
    logs.hooked(),
    logs.tree(),
    logs.cutShort(),
    logs.startLost(),
    logs.middleLost(),
  ]) {
    await withPage(log, {}, async (reader) => {
      for (const discipline of ["causal", "inv"]) {
        const plans = await reader.state.evaluate((state, discipline) => {
          const { events } = Object.assign(state, { discipline, safe: true });
          const sample = events.order.filter((_, at) => at % Math.ceil(events.count / 60) === 0);
          return Array.from(sample, (event) => {
            const { steps, certain, upper, exact } = state.planFor(event);
            const undo = steps.map((it) => events.id(it));
            return { target: events.id(event), undo, exact, certain: certain.size, safe: upper.isSafe, stop: "done" };
          });
        }, discipline);
        const expected = logs.debug(log, discipline, plans.map(({ target }) => `plan --safe ${target}\n`).join(""));
        plans.forEach((plan, at) =>
          assert.deepEqual(plan, expected[at], `${plan.target} of ${log} under ${discipline}`),
        );
        for (const { undo, certain, safe } of plans) seen.add(`${undo.length > certain} ${safe}`);
      }
    });
  }
  assert.equal(seen.size, 4);
});

test("a plan that is not exact opens with the bounds of `rewind plan`, and has a safe form", async () => {
  for (const [log, id] of [
    [logs.tiny(), "3:40"],
    [logs.middleLost(), "1:15"],
  ]) {
    await withPage(log, { flags: ["--around", id] }, async (reader, page) => {
      const bounds = logs.text("plan", log, id).split("\n").slice(0, 2).join(" ");
      assert.equal(await reader.text("#bounds"), bounds);
      assert.ok((await page.locator("#inexact").boundingBox()).y < (await page.locator("#verdict").boundingBox()).y);
      await reader.press("s");
      const [plan] = rewind("plan", log, id, "--safe");
      assertSame(await reader.plan(), plan, new Set(plan.undo), id);
    });
  }
});

test("an exact plan whose order is in doubt says so, as `rewind plan` does", async () => {
  const seen = new Set();
  for (const log of [logs.lossy(), logs.tiny(), logs.hooked(), logs.tree()]) {
    await withPage(log, {}, async (reader, page) => {
      for (const discipline of ["causal", "inv"]) {
        const plans = await reader.state.evaluate((state, discipline) => {
          const { events } = Object.assign(state, { discipline });
          const exact = Array.from(events.order, (it) => [it, state.planFor(it)]).filter(([, plan]) => plan.exact);
          const sample = exact.filter((_, at) => at % Math.ceil(exact.length / 6) === 0);
          return sample.map(([event, plan]) => [event, events.id(event), plan.ordered]);
        }, discipline);
        for (const [event, id, ordered] of plans) {
          const [first] = logs.text("plan", log, id, "--discipline", discipline).split("\n");
          assert.equal(ordered, !first.endsWith("their order."), `${id} of ${log} under ${discipline}`);
          await reader.state.evaluate((state, event) => state.select(event), event);
          await reader.settle();
          assert.equal((await page.isVisible("#bounds")) && (await reader.text("#bounds")), !ordered && first);
          seen.add(ordered);
        }
      }
    });
  }
  assert.equal(seen.size, 2);
});

test("a plan without the edges of --ignore says so", async () => {
  const flags = ["--ignore", "lock", "--around", "3:11"];
  await withPage(logs.bank(), { flags }, async (reader) => {
    const [plan] = rewind("plan", logs.bank(), "3:11", "--ignore", "lock");
    assert.ok(plan.undo.length < rewind("plan", logs.bank(), "3:11")[0].undo.length);
    assertSame(await reader.plan(), plan, new Set(plan.undo), "3:11");
    assert.match(await reader.text("#verdict"), /\(ignoring lock\)\.$/);
    assert.match(await reader.text("#notes"), /^Ignoring lock leaves out \d+ edges/);
  });
});
