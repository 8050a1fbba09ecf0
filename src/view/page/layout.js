// Where lanes and columns go, given what is hidden and what is folded. Distances are in columns.

/** The fewest quiet columns in a row that are worth folding. */
const SHORTEST_FOLD = 4;
/** The width that a fold takes. */
const FOLD_WIDTH = 2;

class Layout {
  /** `kept` holds the events that must stay out of folds, or is null if nothing folds. */
  constructor(events, hidden, kept) {
    this.events = events;
    this.rows = events.lanes.filter((lane) => !hidden.has(lane));
    this.rowOfLane = new Int32Array(events.lanes.length).fill(NONE);
    this.rows.forEach((lane, row) => (this.rowOfLane[lane.index] = row));
    /** Each with its first column, and the one after its last. */
    this.folds = kept ? this.findFolds(kept) : [];
    this.foldOfColumn = new Int32Array(events.columns).fill(NONE);
    this.folds.forEach(({ first, end }, fold) => this.foldOfColumn.fill(fold, first, end));
    this.placeColumns();
  }

  /** A column is quiet if no event of a visible lane has an edge, an alarm or a doubt there. */
  findFolds(kept) {
    const { events } = this;
    const busy = new Uint8Array(events.columns);
    const keep = (event) => event !== NONE && this.row(event) !== NONE && (busy[events.column[event]] = 1);
    for (const edge of events.edges) [events.causes[edge], events.effects[edge]].forEach(keep);
    for (const lane of this.rows) [lane.first, lane.end - 1].forEach(keep);
    for (const event of events.order) if (events.urgency[event] > 0) keep(event);
    for (const group of kept) for (const event of group) keep(event);

    const folds = [];
    for (let first = 0; first < busy.length;) {
      const next = busy.indexOf(1, first);
      const end = next === NONE ? busy.length : next;
      if (end - first >= SHORTEST_FOLD) folds.push({ first, end });
      first = end + 1;
    }
    return folds;
  }

  placeColumns() {
    /** The left edge of each column, and last the right edge of all. */
    this.edges = new Float64Array(this.events.columns + 1);
    this.foldOfColumn.forEach((index, column) => {
      const fold = this.folds[index];
      this.edges[column + 1] = this.edges[column] + (fold ? FOLD_WIDTH / (fold.end - fold.first) : 1);
    });
    this.width = this.edges.at(-1);
  }

  row(event) {
    return this.rowOfLane[this.events.laneOf[event]];
  }

  x(event) {
    const column = this.events.column[event];
    return (this.edges[column] + this.edges[column + 1]) / 2;
  }

  fold(event) {
    return this.folds[this.foldOfColumn[this.events.column[event]]];
  }

  /** The first event of `lane` at `x` or to its right; the lane's end if there is none. */
  seek(lane, x, from = lane.first) {
    return partitionPoint(from, lane.end, (event) => this.x(event) < x);
  }

  nearest(lane, x) {
    const right = Math.min(this.seek(lane, x), lane.end - 1);
    const left = Math.max(right - 1, lane.first);
    return x - this.x(left) < this.x(right) - x ? left : right;
  }

  columnAt(x) {
    return clamp(partitionPoint(0, this.edges.length, (at) => this.edges[at] <= x) - 1, 0, this.events.columns);
  }
}
