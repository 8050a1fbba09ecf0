// What the reader has chosen, and the actions that change it. Each action ends by calling `changed`.

class State {
  constructor(events, flows, discipline, changed) {
    Object.assign(this, { events, flows, discipline, changed, graph: events.graph });
    this.selected = NONE;
    this.hovered = NONE;
    /** Of the selected event: see `planFor`. */
    this.plan = null;
    /** Whether a plan that is not exact takes its upper bound. */
    this.safe = false;
    /** What is shown in place of the plan, if anything: see `Flows.follow`. It holds the selected event. */
    this.flow = null;
    /** Whether the diagram leaves out all but the flow. */
    this.alone = true;
    /** Whether a long plan or flow is listed, and not summed up. */
    this.listing = false;
    this.sharing = true;
    this.matches = [];
    /** 1 for each event among the matches. */
    this.matching = new Uint8Array(events.count);
    this.hidden = new Set();
    this.folding = false;
    /** The events of the folds that have been opened. */
    this.unfolded = [];
    this.layout = this.makeLayout();
    this.camera = new Camera(this.layout);
  }

  /** The colour of what lies on the other side of the selected event from its undo set. */
  get otherRole() {
    return this.discipline === "inv" ? "effect" : "cause";
  }

  /** The name of an event's colour. */
  role(event) {
    if (this.flow) return ["faint", "cause", "effect"][this.flow.sides[event]];
    if (!this.plan) return "plain";
    if (this.events.isIn(this.plan.undo, event)) return this.events.isIn(this.plan.certain, event) ? "undo" : "maybe";
    return this.events.isIn(this.plan.other, event) ? this.otherRole : "faint";
  }

  /** Whether `In(event)` is a fact of the core. */
  isCore(event) {
    if (this.discipline === "inv") return true;
    return event === this.events.lane(event).end - 1 && this.graph.isFrontier(this.events.place(event));
  }

  select(event) {
    this.selected = event;
    this.plan = event === NONE ? null : this.planFor(event);
    if (event === NONE) this.dropFlow();
    else {
      if (this.flow && !this.flow.sides[event]) this.follow({});
      if (this.hidden.delete(this.events.lane(event)) || this.layout.fold(event)) this.arrange();
      this.camera.reveal(event);
    }
    this.changed();
  }

  /** Selects an event that may be far away, and zooms in until it can be seen. */
  jumpTo(event) {
    this.select(event);
    this.approach(event);
  }

  approach(event) {
    const { camera } = this;
    camera.reveal(event);
    if (camera.scale < READABLE_SCALE / 4) {
      camera.zoomTo(READABLE_SCALE, [0, 0]);
      const [x, y] = camera.point(event);
      camera.moveBy(x - camera.width / 2, y - camera.height / 2);
    }
  }

  /**
   * What `Graph.plan` gives, with the lower bound as `certain`, the result of `Graph.safePlan` as `upper`, and the
   * chosen one as `undo`. `steps` are its events on this page, in order.
   */
  planFor(event) {
    const { graph, events, discipline } = this;
    const plan = graph.plan(events.place(event), discipline);
    const upper = graph.safePlan(events.place(event), discipline, plan);
    const isWidened = this.safe && !plan.exact;
    const undo = isWidened ? upper.undo : plan.undo;
    const others = Array.from(events.order.filter((other) => other !== event && events.isIn(undo, other)));
    if (isWidened) others.sort((a, b) => events.layers[a] - events.layers[b]);
    if (discipline !== "inv") others.reverse();
    others.push(event);
    const ordered = plan.exact && this.isOrdered(event, undo);
    return { ...plan, undo, certain: plan.undo, upper, ordered, steps: others };
  }

  /** Mirrors `Plan::is_ordered`, for the exact plan `undo`. The order of an event outside the page is not known. */
  isOrdered(target, undo) {
    const { events } = this;
    const others = new Cut(undo.low.slice(), undo.high.slice());
    const [strand] = events.place(target);
    if (this.discipline === "inv") others.high[strand]--;
    else others.low[strand]++;
    const key = (place, outside) => {
      const event = events.at(place);
      return event === NONE ? outside : events.column[event] * events.count + event;
    };
    return this.graph.respects(others, key);
  }

  toggleSafe() {
    this.safe = !this.safe;
    this.setDiscipline(this.discipline);
  }

  toggleListing() {
    this.listing = !this.listing;
    this.changed();
  }

  /** Shows the flow of the selected event. What `choices` leave open stays as it was. */
  follow(choices) {
    if (this.selected === NONE) return;
    const { way = "both", through = [] } = this.flow ?? {};
    const chosen = { start: this.selected, way, through, ...choices };
    this.flow = this.flows.follow(chosen.start, chosen.way, chosen.through);
    if (!this.flow.sides[this.selected]) this.select(this.flow.start);
    this.rearrange();
  }

  showFlowOf(event) {
    this.select(event);
    this.follow({});
  }

  toggleThrough(kind) {
    const { start, through } = this.flow;
    this.follow({ start, through: through.includes(kind) ? through.filter((it) => it !== kind) : [...through, kind] });
  }

  toggleAlone() {
    if (!this.flow) return;
    this.alone = !this.alone;
    this.rearrange();
  }

  dropFlow() {
    if (!this.flow) return;
    this.flow = null;
    this.rearrange();
  }

  /** After a change of the flow: fits the whole of one that is alone, and else keeps the selected event in sight. */
  rearrange() {
    const wasAlone = this.layout.only !== null;
    this.arrange();
    if (this.layout.only || (wasAlone && this.selected === NONE)) this.zoom(0);
    else if (this.selected !== NONE) this.approach(this.selected);
  }

  toggleSharing() {
    this.sharing = !this.sharing;
    this.arrange();
    if (this.selected !== NONE) this.camera.reveal(this.selected);
  }

  hover(event) {
    if (event === this.hovered) return;
    this.hovered = event;
    this.changed();
  }

  setDiscipline(discipline) {
    this.discipline = discipline;
    if (this.plan) this.plan = this.planFor(this.selected);
    this.changed();
  }

  search(query) {
    this.matches = this.events.search(query.trim());
    this.matching.fill(0);
    for (const event of this.matches) this.matching[event] = 1;
    if (this.folding) this.arrange();
    this.changed();
  }

  /** Selects the next match, or with a `step` of -1 the one before. */
  nextMatch(step) {
    const [at, count] = [this.matches.indexOf(this.selected), this.matches.length];
    if (count > 0) this.jumpTo(this.matches.at(at === NONE ? Math.min(step, 0) : (at + step) % count));
  }

  setHidden(lanes) {
    this.hidden = new Set(lanes);
    this.arrange();
  }

  hideUnrelated() {
    if (!this.plan) return;
    const { undo, other } = this.plan;
    const meets = (cut, { strand, pos, first, end }) => cut.has(strand, pos) || cut.has(strand, pos + end - first - 1);
    this.setHidden(this.events.lanes.filter((lane) => !meets(undo, lane) && !meets(other, lane)));
    this.select(this.selected);
  }

  toggleFolding() {
    this.folding = !this.folding;
    this.unfolded = [];
    this.arrange();
  }

  unfold({ first, end }) {
    const { order, column } = this.events;
    this.unfolded.push(order.filter((event) => first <= column[event] && column[event] < end));
    this.arrange();
  }

  /** Zooms about `point`; without one, about the selected event if it is in view. */
  zoom(factor, point) {
    const { camera } = this;
    camera.zoomTo(camera.scale * factor, point ?? this.selectedPoint() ?? [camera.width / 2, 0]);
    this.changed();
  }

  selectedPoint() {
    const { camera } = this;
    const [x, y] = this.selected === NONE ? [] : camera.point(this.selected);
    return x >= 0 && x <= camera.width ? [x, clamp(y, 0, camera.height)] : null;
  }

  pan(pixelsRight, pixelsDown) {
    this.camera.moveBy(pixelsRight, pixelsDown);
    this.changed();
  }

  makeLayout() {
    const only = this.flow && this.alone ? this.flow.sides : null;
    const kept = [[this.selected], this.matches, ...this.unfolded];
    const rows = makeRows(this.events, only ? new Set() : this.hidden, only, this.sharing);
    return new Layout(this.events, rows, only, this.folding ? kept : null);
  }

  arrange() {
    const anchor = this.selectedPoint() ? this.selected : NONE;
    this.layout = this.makeLayout();
    this.camera.switchTo(this.layout, anchor);
    this.changed();
  }
}
