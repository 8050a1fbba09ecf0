// Draws one row: its lanes, and their spans, events and labels. Only what is in view costs time.

/** Events closer than this many pixels are drawn as one. */
const GRAIN = 3;
const SPAN_HEIGHT = 15;
const LABEL_HEIGHT = 13;
const SPAN_KINDS = ["open", "close", "record", "link"];

class LanePainter {
  constructor(context, state, palette, radius, [row, index]) {
    const { events, layout, camera } = state;
    Object.assign(this, { context, state, events, layout, camera, palette, radius, row, index });
    this.y = Math.floor(camera.rowY(index)) + 0.5;
    /** The pixels that are free above and below the events. */
    this.room = camera.rowHeight / 2 - radius - 5;
    this.marks = this.findMarks();
    this.parts = this.findParts();
  }

  x(event) {
    return this.camera.project(this.layout.x(event));
  }

  /** Runs of events that are drawn as one thing, each with the `first` of them. */
  findMarks() {
    const { row, layout, camera } = this;
    const marks = [];
    const last = layout.seek(row, camera.unproject(camera.width + WIDEST));
    for (let at = layout.seek(row, camera.unproject(-WIDEST)); at < last;) {
      const first = row.events[at];
      const fold = camera.scale >= 2 * GRAIN && layout.fold(first);
      const end = layout.seek(row, fold ? layout.edges[fold.end] : layout.x(first) + GRAIN / camera.scale, at + 1);
      marks.push({ first, members: row.events.subarray(at, end), fold, x: this.x(first) });
      at = end;
    }
    return marks;
  }

  /** The lanes in view. Of several in a row, those that their marks would cover are left out. */
  findParts() {
    const { parts } = this.row;
    if (parts.length === 1) return parts;
    const start = partitionPoint(0, parts.length, (at) => this.x(parts[at].last) < 0);
    const end = partitionPoint(start, parts.length, (at) => this.x(parts[at].first) <= this.camera.width);
    return parts.slice(start, end).filter(({ first, last }) => this.x(last) - this.x(first) > 2 * GRAIN);
  }

  /** Fills from one pixel to another, either of which may be far off the screen. */
  bar(colour, left, right, top, height, corner = 0) {
    const { context } = this;
    [left, right] = [Math.max(left, -20), Math.min(right, this.camera.width + 20)];
    if (right <= left) return;
    context.fillStyle = this.palette[colour];
    if (corner === 0) return context.fillRect(left, top, right - left, height);
    context.beginPath();
    context.roundRect(left, top, right - left, height, corner);
    context.fill();
  }

  drawGround() {
    const { camera, index } = this;
    if (index % 2 === 1) this.bar("band", 0, camera.width, camera.rowY(index - 0.5), camera.rowHeight);
    for (const part of this.parts) this.drawLane(part);
  }

  drawLane({ lane, first: start, last: end }) {
    const { state, y } = this;
    const { plan } = state;
    const sides =
      plan && !state.flow
        ? [
            [plan.other, state.otherRole],
            [plan.undo, "maybe"],
            [plan.certain, "undo"],
          ]
        : [];
    for (const [cut, role] of sides) {
      const first = Math.max(lane.first, lane.first + cut.low[lane.strand] - lane.pos);
      const last = Math.min(lane.end, lane.first + cut.high[lane.strand] - lane.pos) - 1;
      const half = this.radius + 4;
      if (first <= last) this.bar(`${role}-wash`, this.x(first) - half, this.x(last) + half, y - half, 2 * half, half);
    }
    // A strand that goes on outside the slice or the flow runs off the edge, if it has the row to itself.
    const position = (event) => lane.pos + event - lane.first;
    const isAlone = this.row.parts.length === 1;
    const left = isAlone && position(start) > 0 ? 0 : this.x(start);
    const right = isAlone && position(end) + 1 < state.graph.lengths[lane.strand] ? Infinity : this.x(end);
    this.bar("faint", left, right, y - 0.5, 1);
  }

  drawSpans() {
    const levels = Math.floor(this.room / (SPAN_HEIGHT + 1));
    if (levels >= 1) for (const part of this.parts) this.drawSpansOf(part, levels);
  }

  drawSpansOf({ lane, shown }, levels) {
    const seek = (event) => partitionPoint(0, shown.length, (at) => shown[at] < event);
    for (const { first: opening, last: closing, depth } of lane.spans) {
      if (this.layout.only && seek(opening) === seek(closing + 1)) continue;
      const [first, last] = this.layout.only
        ? [shown[seek(opening)], shown[seek(closing + 1) - 1]]
        : [opening, closing];
      const left = this.x(first);
      if (left > this.camera.width) break;
      const right = this.x(last);
      if (depth >= levels || right < 0 || right - left < 8) continue;
      const top = this.y + this.radius + 5.5 + depth * (SPAN_HEIGHT + 1);
      this.bar("span", left - this.radius, right + this.radius, top, SPAN_HEIGHT, 3);
      const start = Math.max(left, 0) + 2;
      if (right - start < 44) continue;
      this.context.fillStyle = this.palette.muted;
      const name = this.events.line(opening).slice("open ".length);
      this.context.fillText(this.shortened(name, right - start), start, top + 11.5);
    }
  }

  drawMarks() {
    for (const mark of this.marks) {
      if (mark.fold) this.drawFold(mark);
      else if (this.radius < 2) this.drawTick(mark);
      else this.drawEvent(mark.first, mark.x);
    }
  }

  drawFold({ first, members, fold }) {
    const { context, camera, layout, y } = this;
    const [left, right] = [fold.first, fold.end].map((column) => camera.project(layout.edges[column]));
    const count = number(members.length);
    const width = context.measureText(count).width + 10;
    const [middle, fits] = [(left + right) / 2, width < right - left];
    const [halfWidth, halfHeight] = fits ? [width / 2, 7.5] : [(right - left) / 2 - 2, this.radius / 1.5];
    const role = this.state.role(first);
    this.bar(role, middle - halfWidth, middle + halfWidth, y - halfHeight, 2 * halfHeight, 8);
    context.fillStyle = this.palette[role === "faint" ? "ink" : "paper"];
    if (fits) context.fillText(count, middle - halfWidth + 5, y + 4);
  }

  /** A mark for events that are too dense for shapes. It must not hide a match, an alarm or a doubt. */
  drawTick({ first, members, x }) {
    const { events, state, y } = this;
    let [urgency, matches, standing] = [0, 0, first];
    for (const event of members) {
      urgency = Math.max(urgency, events.urgency[event]);
      matches |= state.matching[event];
      if (state.flow?.sides[event]) standing = event;
    }
    if (matches) this.bar("match", x - 2.5, x + 2.5, y - 10, 20);
    this.bar(state.role(standing), x - 1, x + 1, y - 3, 6);
    if (urgency > 0) this.bar(ALARMS[urgency], x - 1, x + 1, y - 9, 4);
  }

  drawEvent(event, x) {
    const { context, events, state, palette, radius, y } = this;
    const colour = palette[state.role(event)];
    if (state.matching[event]) this.disc(x, radius + 5, palette.match);
    this.shape(events.kind(event), x, radius, colour);
    if (events.isBare(event)) this.shape(events.kind(event), x, radius - 1.5, palette.paper);
    if (state.isCore(event) && radius >= 3) this.ring(x, radius + 2.5, colour, 1);
    const alarm = events.alarm(event);
    if (alarm) this.bar(alarm, x - radius, x + radius, y - radius - 6, 2.5, 1);
    if (events.doubted.has(event)) {
      context.fillStyle = palette.warn;
      context.fillText("?", x - radius - 7, y - 3);
    }
  }

  /** A square for the end of a span, a diamond for what a wrapper records, and else a disc. */
  shape(kind, x, radius, colour) {
    const { context, y } = this;
    if (kind === undefined || kind === "event") return this.disc(x, radius, colour);
    const [side, tip] = [0.75 * radius, 0.95 * radius];
    const corners = SPAN_KINDS.includes(kind)
      ? [
          [-side, -side],
          [side, -side],
          [side, side],
          [-side, side],
        ]
      : [
          [-tip, 0],
          [0, -tip],
          [tip, 0],
          [0, tip],
        ];
    context.beginPath();
    for (const [right, down] of corners) context.lineTo(x + right, y + down);
    context.fillStyle = colour;
    context.fill();
  }

  disc(x, radius, colour) {
    const { context } = this;
    context.beginPath();
    context.arc(x, this.y, radius, 0, 2 * Math.PI);
    context.fillStyle = colour;
    context.fill();
  }

  ring(x, radius, colour, lineWidth) {
    const { context } = this;
    context.beginPath();
    context.arc(x, this.y, radius, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: colour, lineWidth }).stroke();
  }

  /** Rings `event` if it is in this row. */
  drawFocus(event, lineWidth) {
    if (event === NONE || this.layout.row(event) !== this.index) return;
    this.ring(this.x(event), Math.max(this.radius, 3) + 4, this.palette.ink, lineWidth);
  }

  /** Labels as many events as fit above the lane, the most telling first. */
  drawLabels() {
    const { context, events, state, camera } = this;
    const tiers = Array.from({ length: clamp(Math.floor((this.room - 3) / LABEL_HEIGHT), 0, 3) }, () => []);
    if (camera.scale < 12 || tiers.length === 0) return;
    const rank = ({ first }) =>
      first === state.selected ? 0 : events.alarm(first) ? 1 : events.kind(first) === "event" ? 2 : 3;
    // Spans have bars of their own, and locks and messages have arrows that say enough.
    const unlabelled = [undefined, "open", "close", ...(camera.scale < 44 ? ["lock", "unlock", "send", "recv"] : [])];
    const hasLabel = ({ first, fold, x }) =>
      !fold && x > 0 && x < camera.width && !unlabelled.includes(events.kind(first));
    for (const mark of this.marks.filter(hasLabel).sort((a, b) => rank(a) - rank(b))) {
      const room = Math.max(rank(mark) < (this.layout.only ? 3 : 2) ? 190 : 110, tiers.length * camera.scale - 12);
      const brief = events.kind(mark.first) === "event" ? events.title(mark.first) : events.kind(mark.first);
      const text = this.shortened(
        camera.scale > (this.layout.only && rank(mark) < 3 ? 44 : 100) ? events.line(mark.first) : brief,
        room,
      );
      const width = context.measureText(text).width;
      const left = clamp(mark.x - width / 2, 4, camera.width - width - 4);
      const tier = tiers.findIndex((taken) => taken.every(([from, to]) => to + 8 < left || from > left + width + 8));
      if (tier === NONE || (tier > 0 && rank(mark) === 3)) continue;
      tiers[tier].push([left, left + width]);
      this.drawLabel(mark.first, text, left, this.y - this.radius - 9.5 - tier * LABEL_HEIGHT);
    }
  }

  drawLabel(event, text, left, baseline) {
    const { context, events, palette } = this;
    Object.assign(context, {
      strokeStyle: palette[this.index % 2 ? "band" : "paper"],
      lineWidth: 4,
      lineJoin: "round",
    });
    context.strokeText(text, left, baseline);
    const stands = events.kind(event) === "event" && this.state.role(event) !== "faint";
    context.fillStyle = palette[events.alarm(event) ?? (stands ? "ink" : "muted")];
    context.fillText(text, left, baseline);
  }

  shortened(text, width) {
    const fits = (it) => this.context.measureText(it).width <= width;
    if (text.length < width && fits(text)) return text;
    const length = partitionPoint(1, Math.min(text.length, width / 2), (it) => fits(`${text.slice(0, it)}…`));
    return `${text.slice(0, length - 1).trimEnd()}…`;
  }
}
