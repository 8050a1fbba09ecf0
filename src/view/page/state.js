// What the reader has chosen, and the actions that change it. Each action ends by calling `changed`.

class State {
  constructor(events, discipline, changed) {
    Object.assign(this, { events, discipline, changed, graph: events.graph });
    this.selected = NONE;
    this.hovered = NONE;
    /** Of the selected event: see `Graph.plan`. `steps` are its events on this page, in order. */
    this.plan = null;
    this.matches = [];
    /** 1 for each event among the matches. */
    this.matching = new Uint8Array(events.count);
    this.hidden = new Set();
    this.folding = false;
    /** The events of the folds that have been opened. */
    this.unfolded = [];
    this.layout = new Layout(events, this.hidden, null);
    this.camera = new Camera(this.layout);
  }

  /** The colour of what lies on the other side of the selected event from its undo set. */
  get otherRole() {
    return this.discipline === "inv" ? "effect" : "cause";
  }

  /** The name of an event's colour. */
  role(event) {
    if (!this.plan) return "plain";
    if (this.events.isIn(this.plan.undo, event)) return "undo";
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
    if (event !== NONE) {
      if (this.hidden.delete(this.events.lane(event)) || this.layout.fold(event)) this.arrange();
      this.camera.reveal(event);
    }
    this.changed();
  }

  /** Selects an event that may be far away, and zooms in until it can be seen. */
  jumpTo(event) {
    this.select(event);
    const { camera } = this;
    if (camera.scale < READABLE_SCALE / 4) {
      camera.zoomTo(READABLE_SCALE, [0, 0]);
      const [x, y] = camera.point(event);
      camera.moveBy(x - camera.width / 2, y - camera.height / 2);
    }
  }

  planFor(event) {
    const plan = this.graph.plan(this.events.place(event), this.discipline);
    const steps = this.events.order.filter((other) => this.events.isIn(plan.undo, other));
    return { ...plan, steps: this.discipline === "inv" ? steps : steps.reverse() };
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

  arrange() {
    const anchor = this.selectedPoint() ? this.selected : NONE;
    const kept = [[this.selected], this.matches, ...this.unfolded];
    this.layout = new Layout(this.events, this.hidden, this.folding ? kept : null);
    this.camera.switchTo(this.layout, anchor);
    this.changed();
  }
}
