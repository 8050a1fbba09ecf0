// The graph of the whole log, and the plans that follow from it.
//
// An event is a place here: the index of its strand, and its position from the strand's first event.
// This mirrors `graph::plan` and `graph::doubts`; the page's checks hold the two equal.

/** The edges in one direction, grouped by the strand that they leave and sorted by position. */
class Hops {
  constructor(strands, [fromStrand, fromPos], [toStrand, toPos]) {
    Object.assign(this, { fromPos, toStrand, toPos });
    this.edges = indices(fromPos.length).sort((a, b) => fromStrand[a] - fromStrand[b] || fromPos[a] - fromPos[b]);
    this.starts = new Uint32Array(strands + 1);
    for (const strand of fromStrand) this.starts[strand + 1]++;
    for (let strand = 0; strand < strands; strand++) this.starts[strand + 1] += this.starts[strand];
  }

  /** The edges that leave `strand` from position `low` up to but not including `high`. */
  between(strand, low, high) {
    const seek = (pos) =>
      partitionPoint(this.starts[strand], this.starts[strand + 1], (at) => this.fromPos[this.edges[at]] < pos);
    return this.edges.subarray(seek(low), seek(high));
  }

  /** The edges that leave a place. */
  at([strand, pos]) {
    return this.between(strand, pos, pos + 1);
  }

  /** The places that edges lead to from this one. */
  from(place) {
    return Array.from(this.at(place), (edge) => [this.toStrand[edge], this.toPos[edge]]);
  }
}

/** A set of events: on each strand, the positions from `low` up to but not including `high`. */
class Cut {
  constructor(low, high) {
    Object.assign(this, { low, high });
  }

  has(strand, pos) {
    return this.low[strand] <= pos && pos < this.high[strand];
  }

  touches(strand) {
    return this.low[strand] < this.high[strand];
  }

  get size() {
    return this.high.reduce((size, high, strand) => size + high - this.low[strand], 0);
  }
}

class Graph {
  constructor({ ids, firsts, lengths, edges, doubts }) {
    Object.assign(this, { ids, firsts, doubts, lengths: Uint32Array.from(lengths), core: edges.core });
    this.cause = [sums(edges.causeStrand), sums(edges.causePos)];
    this.effect = [sums(edges.effectStrand), sums(edges.effectPos)];
    this.forward = new Hops(ids.length, this.cause, this.effect);
    this.backward = new Hops(ids.length, this.effect, this.cause);
    this.hidesEvents = doubts.some((doubt) => doubt.hidesEvents);
  }

  id([strand, pos]) {
    return `${this.ids[strand]}:${BigInt(this.firsts[strand]) + BigInt(pos)}`;
  }

  /** The place that an id would have, if its strand is in the log. */
  place(id) {
    const [, strandId, seq] = id.match(/^(\d+):(\d+)$/) ?? [];
    const strand = this.ids.indexOf(strandId);
    return strand === NONE ? null : [strand, Number(BigInt(seq) - BigInt(this.firsts[strand]))];
  }

  /** Whether nothing is known to depend on the event. */
  isFrontier([strand, pos]) {
    return pos === this.lengths[strand] - 1 && this.forward.between(strand, pos, pos + 1).length === 0;
  }

  /** The events and all that depends on them. Whoever reaches an event reaches the rest of its strand. */
  descendants(places, { lengths, forward } = this) {
    const low = lengths.slice();
    this.flood(places, forward, (strand, pos) => {
      const end = low[strand];
      return pos < end && [(low[strand] = pos), end];
    });
    return new Cut(low.subarray(0, this.lengths.length), this.lengths);
  }

  /** The event and all that it depends on. */
  ancestors(place, { lengths, backward } = this) {
    const high = new Uint32Array(lengths.length);
    this.flood([place], backward, (strand, pos) => {
      const start = high[strand];
      return pos >= start && [start, (high[strand] = pos + 1)];
    });
    return new Cut(new Uint32Array(this.lengths.length), high.subarray(0, this.lengths.length));
  }

  /** `mark` takes in an event, and gives the positions of its strand that this adds, if any. */
  flood(places, hops, mark) {
    const stretches = places.map(([strand, pos]) => [strand, ...(mark(strand, pos) || [0, 0])]);
    while (stretches.length > 0) {
      for (const edge of hops.between(...stretches.pop())) {
        const added = mark(hops.toStrand[edge], hops.toPos[edge]);
        if (added) stretches.push([hops.toStrand[edge], ...added]);
      }
    }
  }

  /** What must be undone to undo an event, what lies on its other side, and whether that is all. */
  plan(place, discipline) {
    const [before, after] = [this.ancestors(place), this.descendants([place])];
    return discipline === "inv"
      ? { undo: before, other: after, exact: !this.mayAddCauses(before, after) }
      : { undo: after, other: before, exact: !this.mayAddEffects(before, after) };
  }

  /** All that may have to be undone, given the `plan` that must be, and whether no lost event may have to be too. */
  safePlan(place, discipline, { undo, other, exact }) {
    if (exact) return { undo, isSafe: true };
    const upper = (this.upper ??= this.upperBound());
    const [strand] = place;
    if (discipline === "inv") {
      const possible = upper.afterAny.has(...place) ? this.lengths : this.ancestors(place, upper).high;
      const high = possible.map((end, at) => (at === strand ? undo.high[at] : Math.min(end, other.low[at])));
      const all = new Cut(undo.low, high);
      return { undo: all, isSafe: !this.mayAddCauses(all, other) };
    }
    const possible = this.descendants([place, ...upper.anywhere], upper).low;
    const low = possible.map((start, at) => (at === strand ? undo.low[at] : Math.max(start, other.high[at])));
    const all = new Cut(low, this.lengths);
    return { undo: all, isSafe: !this.mayAddEffects(other, all) };
  }

  /** The graph with each doubt as one more strand of one event, between its `from` and its `to`. */
  upperBound() {
    const node = (at) => [this.lengths.length + at, 0];
    const pairs = this.doubts.flatMap(({ from, to }, at) => [
      ...from.map((place) => [place, node(at)]),
      ...to.map((place) => [node(at), place]),
    ]);
    const ends = (known, end) =>
      [0, 1].map((part) => Uint32Array.from([...known[part], ...pairs.map((pair) => pair[end][part])]));
    const [cause, effect] = [ends(this.cause, 0), ends(this.effect, 1)];
    const lengths = Uint32Array.from([...this.lengths, ...this.doubts.map(() => 1)]);
    const upper = {
      lengths,
      forward: new Hops(lengths.length, cause, effect),
      backward: new Hops(lengths.length, effect, cause),
    };
    const anywhere = this.doubts.flatMap((doubt, at) => (doubt.anywhere ? [node(at)] : []));
    return { ...upper, anywhere, afterAny: this.descendants(anywhere, upper) };
  }

  /** Whether every edge that a doubt allows within `cut` leads to a greater `key`. That takes a place, and a default. */
  respects(cut, key) {
    const latestFirst = (places) =>
      places
        .filter(([strand, pos]) => cut.touches(strand) && cut.low[strand] <= pos)
        .map(([strand, pos]) => [strand, key([strand, Math.min(pos, cut.high[strand] - 1)], Infinity)])
        .sort((a, b) => b[1] - a[1] || 0);
    let ofAll;
    return this.doubts.every(({ anywhere, from, to }) => {
      const sources = anywhere
        ? (ofAll ??= latestFirst(Array.from(cut.high, (end, strand) => [strand, end])))
        : latestFirst(from);
      return to.every(([strand, pos]) => {
        const source = cut.touches(strand) && pos < cut.high[strand] && sources.find(([other]) => other !== strand);
        return !source || source[1] < key([strand, Math.max(pos, cut.low[strand])], -Infinity);
      });
    });
  }

  /** Whether a doubt leads out of `after`, to a lost event or to one that is not known to be earlier. */
  mayAddEffects(before, after) {
    const escapes = ([strand, pos]) => pos < after.low[strand] && !before.has(strand, after.low[strand] - 1);
    return this.doubts
      .filter((doubt) => doubt.anywhere || doubt.from.some((from) => after.has(...from)))
      .some((doubt) => doubt.hidesEvents || doubt.to.some(escapes));
  }

  /** Whether a doubt leads into `before`, from a lost event or from one that is not known to be later. */
  mayAddCauses(before, after) {
    if (this.hidesEvents && this.firsts.some((first, strand) => first !== "1" && before.touches(strand))) return true;
    const escapes = ([strand, pos]) => before.high[strand] <= pos && !after.has(strand, before.high[strand]);
    const fromAnywhere = this.hidesEvents || this.lengths.some((length, strand) => escapes([strand, length - 1]));
    return this.doubts
      .filter((doubt) => doubt.to.some((to) => before.has(...to)))
      .some((doubt) => doubt.hidesEvents || doubt.from.some(escapes) || (doubt.anywhere && fromAnywhere));
  }
}
