// `rewind debug` at a terminal, which util-linux's `script` provides.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";

import { REWIND, bank, folder } from "./logs.mjs";

/** Types each line's keys at a prompt, and waits for its text and the next prompt. Ends with Ctrl-D. */
async function converse(lines) {
  const env = { ...process.env, TERM: "xterm", XDG_STATE_HOME: folder, REWIND, LOG: bank() };
  const terminal = spawn("script", ["-qec", '"$REWIND" debug "$LOG"', "/dev/null"], {
    cwd: folder,
    env,
    timeout: 20_000,
  });
  const exit = once(terminal, "exit");
  const output = terminal.stdout.setEncoding("utf8")[Symbol.asyncIterator]();
  for (const [keys, expected] of [["", "The whole run is present"], ...lines]) {
    terminal.stdin.write(keys);
    for (let screen = ""; !screen.split(expected).slice(1).at(-1)?.includes("(rewind) ");) {
      const { value, done } = await output.next();
      assert.ok(!done, `no "${expected}" in ${JSON.stringify(screen)}`);
      screen += value;
    }
  }
  terminal.stdin.write("\x04");
  assert.equal((await exit)[0], 0);
}

test("the prompt completes, repeats a step, sums up or cuts long lists and keeps its history", async () => {
  await converse([
    ["rac\tacc\t\r", "are unordered"],
    ["bac\tma\t\r", "1:14"],
    ["\r", "1:13"],
    ["rollback 1:1\r", "events by root span"],
    ["replay\r", "up to where each is cut"],
    ["plan --al\t1:1\r", "1:12"],
    ["limit 3\r", "limit 3"],
    ["plan 3:11\r", "`limit none` lists all"],
  ]);
  await converse([["\x1b[A".repeat(7) + "\r", "are unordered"]]);
});
