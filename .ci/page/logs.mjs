// The program, and the logs that the checks use. Each log is made on first use.

import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

export const REWIND = resolve("target/debug/rewind");
export const folder = mkdtempSync(join(tmpdir(), "rewind-page-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

const OPTIONS = { cwd: folder, encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 28 };
const run = (program, ...args) => execFileSync(program, args, OPTIONS);
const objects = (lines) =>
  lines
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** The objects that a command prints. */
export const rewind = (...args) => objects(run(REWIND, ...args, "--json"));

/** What a command prints for a person. */
export const text = (...args) => run(REWIND, ...args);

/** The objects that the debugger prints for the commands in `input`. */
export const debug = (log, discipline, input, ...flags) =>
  objects(execFileSync(REWIND, ["debug", log, "--discipline", discipline, "--json", ...flags], { ...OPTIONS, input }));

/** `make` writes the log at the path that it is given. */
function log(name, make) {
  let made = false;
  return () => {
    if (!made) make(join(folder, `${name}.rwd`));
    made = true;
    return `${name}.rwd`;
  };
}

/** Seeded whole numbers below a limit. */
export function random(seed) {
  return (limit) => Math.floor(((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32) * limit);
}

function imported(name, text) {
  return log(name, (path) => {
    writeFileSync(`${path}.txt`, text());
    run(REWIND, "import", `${path}.txt`, "-o", path);
  });
}

/** A ShiViz log in which one event in `quiet` receives from another host. */
function gossipText(hosts, events, quiet) {
  const next = random(1);
  const clocks = Array.from({ length: hosts }, () => ({}));
  return Array.from({ length: events }, (_, at) => {
    const host = next(hosts);
    const [name, clock] = [`host-${host}`, clocks[host]];
    const heard = next(quiet) === 0 ? clocks[next(hosts)] : {};
    for (const peer in heard) clock[peer] = Math.max(clock[peer] ?? 0, heard[peer]);
    clock[name] = (clock[name] ?? 0) + 1;
    return `${name} ${JSON.stringify(clock)}\nstep ${at}\n`;
  }).join("");
}

/** A ShiViz log in which one host starts `count` tasks, each of three events. */
function tasksText(count) {
  const line = (host, clock) => `${host} ${JSON.stringify(clock)}\nstep\n`;
  return Array.from({ length: count }, (_, at) => {
    const [main, task] = [at + 1, `task-${at}`];
    return line("main", { main }) + [1, 2, 3].map((tick) => line(task, { main, [task]: tick })).join("");
  }).join("");
}

/** An OTLP file with a tree of spans, each of which becomes a strand. */
function spansText(count, eventsEach, text) {
  const next = random(2);
  const spanId = (at) => (at + 1).toString(16).padStart(16, "0");
  const attributes = (key) => [{ key, value: { stringValue: text } }];
  const spans = Array.from({ length: count }, (_, at) => {
    const time = (step) => String(1_700_000_000_000_000_000n + BigInt(1000 * (10 * at + step)));
    const event = (_, step) => ({
      name: `${text} ${step}`,
      timeUnixNano: time(step + 1),
      attributes: attributes(text),
    });
    return {
      traceId: "1".repeat(32),
      spanId: spanId(at),
      parentSpanId: at === 0 ? "" : spanId(Math.max(0, at - 1 - next(40))),
      name: text,
      status: { code: at % 7 === 3 ? 2 : 0 },
      startTimeUnixNano: time(0),
      endTimeUnixNano: time(eventsEach + 1),
      events: Array.from({ length: eventsEach }, event),
    };
  });
  const resource = { attributes: attributes("service.name") };
  return JSON.stringify({ resourceSpans: [{ resource, scopeSpans: [{ scope: { name: text }, spans }] }] });
}

const shareOfCore = (share) => String(Math.floor(share * statSync(join(folder, core())).size));
const packed = (name, source, flags) => log(name, (path) => run(REWIND, "pack", source(), "-o", path, ...flags()));
/** tests/debugger/reduced.rs records it, since only a recorder can be made to write small frames. */
const FRAMES = "target/tmp/frames.rwd";
const spoiled = (name, spoil) => log(name, (path) => writeFileSync(path, spoil(readFileSync(FRAMES))));
const flip = (share) => (bytes) => ((bytes[Math.floor(bytes.length * share)] ^= 1), bytes);

export const HOSTILE = `</script><img src=x onerror="document.title='run'"><b>&amp;\x1b[2J\u202e`;

export const bank = log("bank", (path) => run(resolve("target/debug/examples/bank"), path));
const copied = (name, source) => log(name, (path) => writeFileSync(path, readFileSync(source)));
export const hooked = copied("hooked", "tests/fixtures/hooked.rwd");
/** A hooked run of examples/tickets. */
export const tickets = copied("tickets", "tests/fixtures/tickets.rwd");
/** tests/debugger/view.rs records them. */
export const randomWork = [0, 1, 2].map((seed) => copied(`random-${seed}`, `target/tmp/random-${seed}.rwd`));
export const tasks = imported("tasks", () => tasksText(2000));
export const tree = imported("tree", () => spansText(60, 2, "work"));
export const gossip = imported("gossip", () => gossipText(6, 540, 3));
export const quiet = imported("quiet", () => gossipText(2, 200, 25));
/** Its spans have two names, and some of each have failed. */
export const failures = imported("failures", () => {
  let spans = 0;
  return spansText(60, 2, "work").replaceAll(`"name":"work","status"`, () => `"name":"job ${spans++ % 2}","status"`);
});
export const hostile = imported("hostile", () => spansText(3, 2, HOSTILE));
export const long = imported("long", () => gossipText(8, 100_000, 3));
export const wide = imported("wide", () => spansText(4000, 23, "work"));
export const outline = packed("outline", bank, () => ["--tier", "outline"]);
export const core = packed("core", gossip, () => ["--tier", "core"]);
export const lossy = packed("lossy", gossip, () => ["--budget", shareOfCore(0.65)]);
export const tiny = packed("tiny", gossip, () => ["--budget", shareOfCore(0.35)]);
export const cutShort = spoiled("cut-short", (bytes) => bytes.subarray(0, bytes.length * 0.8));
export const startLost = spoiled("start-lost", flip(0.08));
export const middleLost = spoiled("middle-lost", flip(0.5));
