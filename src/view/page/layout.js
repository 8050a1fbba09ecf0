// Where lanes and columns go, given what is hidden and what is folded. Distances are in columns.

/** The fewest quiet columns in a row that are worth folding. */
const SHORTEST_FOLD = 4;
/** The width that a fold takes. */
const FOLD_WIDTH = 2;

class Layout {
  /** See `makeRows` for `rows` and `only`. `kept` holds the events that must stay out of folds, or is null if nothing folds. */
  constructor(events, rows, only, kept) {
    Object.assign(this, { events, rows, only });
    this.rowOfLane = new Int32Array(events.lanes.length).fill(NONE);
    rows.forEach(({ parts }, row) => parts.forEach(({ lane }) => (this.rowOfLane[lane.index] = row)));
    /** Each with its first column, and the one after its last. */
    this.folds = kept && !only ? this.findFolds(kept) : [];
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
    for (const { parts } of this.rows) for (const { first, last } of parts) [first, last].forEach(keep);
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
    const widths = new Uint8Array(this.events.columns).fill(this.only ? 0 : 1);
    if (this.only) for (const row of this.rows) for (const event of row.events) widths[this.events.column[event]] = 1;
    this.foldOfColumn.forEach((index, column) => {
      const fold = this.folds[index];
      this.edges[column + 1] = this.edges[column] + (fold ? FOLD_WIDTH / (fold.end - fold.first) : widths[column]);
    });
    this.width = this.edges.at(-1);
  }

  /** NONE for an event that is not shown. */
  row(event) {
    return this.only?.[event] === 0 ? NONE : this.rowOfLane[this.events.laneOf[event]];
  }

  x(event) {
    const column = this.events.column[event];
    return (this.edges[column] + this.edges[column + 1]) / 2;
  }

  fold(event) {
    return this.folds[this.foldOfColumn[this.events.column[event]]];
  }

  /** The index of the first event of `row` at `x` or to its right; their number if there is none. */
  seek({ events }, x, from = 0) {
    return partitionPoint(from, events.length, (at) => this.x(events[at]) < x);
  }

  nearest(row, x) {
    const at = Math.min(this.seek(row, x), row.events.length - 1);
    const [left, right] = [row.events[Math.max(at - 1, 0)], row.events[at]];
    return x - this.x(left) < this.x(right) - x ? left : right;
  }

  columnAt(x) {
    return clamp(partitionPoint(0, this.edges.length, (at) => this.edges[at] <= x) - 1, 0, this.events.columns);
  }
}
