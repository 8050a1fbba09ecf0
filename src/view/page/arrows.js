// Draws the edges.

/** More arrows than this cannot be told apart, and would slow each frame. */
const MOST_ARROWS = 500;

class Arrows {
  constructor(context, state, palette, radius) {
    const { events, layout, camera } = state;
    Object.assign(this, { context, state, events, layout, camera, palette, radius });
  }

  /** Draws the edges in view, or an even sample. Says one in how many it drew. */
  draw() {
    const { events, state } = this;
    const inView = this.edgesInView();
    // A power of two, so that the sample changes seldom while the view moves.
    const oneIn = 2 ** Math.max(0, Math.ceil(Math.log2(inView.length / MOST_ARROWS)));
    this.context.globalAlpha = inView.length > MOST_ARROWS / 4 ? 0.45 : 0.85;
    for (const edge of inView) if (Math.imul(edge, 0x9e3779b1) >>> 0 < 2 ** 32 / oneIn) this.drawEdge(edge, false);

    this.context.globalAlpha = 1;
    const isFocus = (event) => event !== NONE && (event === state.selected || event === state.hovered);
    const own = inView.filter((edge) => isFocus(events.causes[edge]) || isFocus(events.effects[edge]));
    for (const edge of own.slice(0, MOST_ARROWS)) this.drawEdge(edge, true);
    return oneIn;
  }

  /** Those that have an end in a visible column, and one in a visible row. */
  edgesInView() {
    const { events, layout, camera } = this;
    const [left, right] = [0, camera.width].map((pixel) => layout.columnAt(camera.unproject(pixel)));
    const [top, bottom] = [Math.max(0, camera.rowAt(0)), camera.rowAt(camera.height)];
    const isInRows = (event) => event !== NONE && layout.row(event) >= top && layout.row(event) <= bottom;
    const isInColumns = (event) => events.column[event] >= left && events.column[event] <= right;
    const inView = [];
    for (const edge of events.edges) {
      const cause = events.causes[edge];
      const effect = events.effects[edge];
      if (layout.only && (layout.only[cause] === 0 || layout.only[effect] === 0)) continue;
      if (!isInColumns(cause) && !isInColumns(effect)) continue;
      if (isInRows(cause) || isInRows(effect)) inView.push(edge);
    }
    return inView;
  }

  /** An edge to an event that is far off the screen is cut to a stub, unless it is in focus. */
  drawEdge(edge, isFocus) {
    const { context, events, camera, radius } = this;
    const [cause, effect] = [events.causes[edge], events.effects[edge]];
    const point = (event) => (event === NONE || this.layout.row(event) === NONE ? null : camera.point(event));
    const isWithin = (pixel, size) => Math.abs(pixel - size / 2) < size;
    const isNear = (end) => end && (isFocus || (isWithin(end[0], camera.width) && isWithin(end[1], camera.height)));
    const stub = ([x, y], way, end) => [x + way * (radius + 5), y + (end ? Math.sign(end[1] - y) : way) * (radius + 9)];
    const [from, to] = [point(cause), point(effect)];
    context.strokeStyle = context.fillStyle = this.palette[this.role(edge)];
    context.lineWidth = isFocus ? 2 : 1;
    const isCore = events.graph.core[edge];
    if (isNear(to)) this.drawArrow(isNear(from) ? from : stub(to, -1, from), to, radius + 2, isCore);
    else if (from) this.drawArrow(from, stub(from, 1, to), 0, isCore);
  }

  /** An edge has a colour if both of its ends have it. */
  role(edge) {
    const { plan, flow, graph, otherRole } = this.state;
    const ends = [this.events.causes[edge], this.events.effects[edge]];
    if (flow)
      return ends.every((end) => flow.sides[end]) ? this.state.role(ends[ends[1] === flow.start ? 0 : 1]) : "faint";
    if (!plan) return "plain";
    const holds = (cut) => [graph.cause, graph.effect].every(([strand, pos]) => cut.has(strand[edge], pos[edge]));
    return holds(plan.certain) ? "undo" : holds(plan.undo) ? "maybe" : holds(plan.other) ? otherRole : "faint";
  }

  drawArrow([fromX, fromY], [toX, toY], gap, isCore) {
    const { context, camera } = this;
    const length = Math.hypot(toX - fromX, toY - fromY);
    const [alongX, alongY] = [(toX - fromX) / length, (toY - fromY) / length];
    const [tipX, tipY] = [toX - alongX * gap, toY - alongY * gap];
    // Dashing a line of a million pixels takes long, even where nearly all of it is off the screen.
    const reach = (from, along, size) => [(0 - from) / along, (size - from) / along].sort((a, b) => a - b);
    const [xs, ys] = [reach(fromX, alongX, camera.width), reach(fromY, alongY, camera.height)];
    const [start, end] = [Math.max(0, xs[0], ys[0]), Math.min(length - gap - 1, xs[1], ys[1])];
    if (!(start < end)) return;

    context.setLineDash(isCore ? [] : [4, 4]);
    context.beginPath();
    context.moveTo(fromX + alongX * start, fromY + alongY * start);
    context.lineTo(fromX + alongX * end, fromY + alongY * end);
    context.stroke();
    context.setLineDash([]);
    if (this.radius < 2) return;
    const [back, side] = [3 + this.radius, 1.2 + this.radius / 2.5];
    context.beginPath();
    context.moveTo(tipX, tipY);
    context.lineTo(tipX - alongX * back - alongY * side, tipY - alongY * back + alongX * side);
    context.lineTo(tipX - alongX * back + alongY * side, tipY - alongY * back - alongX * side);
    context.fill();
  }
}
