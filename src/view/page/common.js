// Small tools that the other scripts share.

/** No event, lane or column. */
const NONE = -1;

const byId = (id) => document.getElementById(id);

/** A new element. Strings among `children` become text, so logged text is never markup. */
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

const number = (count) => count.toLocaleString("en");

const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Nanoseconds in three digits and a unit, as the program prints them. */
function elapsed(nanos) {
  const step = nanos < 1e3 ? 0 : nanos < 1e6 ? 1 : nanos < 1e9 ? 2 : 3;
  const amount = nanos / 1000 ** step;
  const digits = step === 0 || amount >= 100 ? 0 : amount >= 10 ? 1 : 2;
  const kept = Math.floor(nanos / (1000 ** step / 10 ** digits)) / 10 ** digits;
  return `${kept.toFixed(digits)}${["ns", "µs", "ms", "s"][step]}`;
}

/** The first index from `low` up to `high` of which `isBefore` is false. */
function partitionPoint(low, high, isBefore) {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The numbers that `steps` are the distances between. */
function sums(steps) {
  const totals = new Uint32Array(steps.length);
  for (let at = 0, total = 0; at < steps.length; at++) totals[at] = total += steps[at];
  return totals;
}

/** 0, 1, 2 and so on, below `length`. */
const indices = (length) => new Int32Array(length).map((_, at) => at);

/** Sizes a canvas to its box and clears it. Gives a context that counts in CSS pixels. */
function blankCanvas(canvas) {
  const ratio = window.devicePixelRatio;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * ratio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(ratio, ratio);
  return context;
}

/** The colours of theme.css by name, and the font. */
function readPalette() {
  const style = getComputedStyle(document.documentElement);
  const names = ["paper", "band", "line", "ink", "muted", "plain", "faint", "span", "match", "warn", "error", "sans"];
  const roles = ["undo", "maybe", "cause", "effect"].flatMap((role) => [role, `${role}-wash`]);
  return Object.fromEntries([...names, ...roles].map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

/** Leaves the page alone if it has the text already, which spares a new layout for each frame. */
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Wraps `render` so that it runs only when one of its arguments is another than last time. */
function onChange(render) {
  let last = null;
  return (...now) => {
    if (!last || now.some((value, at) => value !== last[at])) render(...now);
    last = now;
  };
}
