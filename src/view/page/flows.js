// Flows: one piece of work, followed over the links that the program has worked out.
//
// The walk mirrors `Log::follow`, and the page's checks hold the two equal.

const PASSAGES = ["unit", "hop", "turn", "lock", "data"];

class Flows {
  constructor(events, data) {
    Object.assign(this, { events, data });
  }

  /** Indexes the links. A page that shows no flow never needs to. */
  index() {
    const { data, events } = this;
    const [from, to] = [sums(data.from), sums(data.to)];
    // `Hops` groups by strand, and here each end stands for a strand of one event.
    const [ends, zeros] = [events.count + data.outside.length, new Uint32Array(from.length)];
    this.units = sums(data.units);
    this.forward = new Hops(ends, [from, zeros], [to, zeros]);
    this.back = new Hops(ends, [to, zeros], [from, zeros]);
  }

  /** The other end and the passage of each link out of `end`, or for the way "back", into it. */
  neighbours(end, way) {
    const { continues, passage } = this.data;
    const links = Array.from(this[way].at([end, 0]), (link) => [this[way].toStrand[link], PASSAGES[passage[link]]]);
    if (continues[way === "back" ? end : end + 1]) links.push([way === "back" ? end - 1 : end + 1, "unit"]);
    return links;
  }

  strand(end) {
    const { events, data } = this;
    return end < events.count ? events.lane(end).strand : data.outside[end - events.count]?.[0];
  }

  /** The ends that `start` reaches one way, and the links to other work that were met. */
  reach(start, way, through) {
    const { units, data } = this;
    const isOtherWork = (end) =>
      this.strand(end) === this.strand(start) &&
      units[end] !== units[start] &&
      data.callsites[units[end]] === data.callsites[units[start]];
    const [reached, shared] = [new Set([start]), []];
    for (const end of reached) {
      for (const [next, passage] of this.neighbours(end, way)) {
        const isShared = passage === "lock" || passage === "data";
        if (isShared) shared.push([next, passage]);
        const isTaken = isShared
          ? through.includes(passage)
          : passage === "unit" || (!(passage === "turn" && way === "back") && !isOtherWork(next));
        if (isTaken) reached.add(next);
      }
    }
    return { reached, shared };
  }

  /** The flow of `start`. Its `way` is "forward", "back" or "both", and `through` may hold "lock" and "data". */
  follow(start, way, through) {
    if (!this.units) this.index();
    const { events } = this;
    const ways = way === "both" ? ["back", "forward"] : [way];
    /** For each event, 0, or 1 if it led to the start, or 2 if it came of it. */
    const sides = new Uint8Array(events.count);
    const flow = { start, way, through, sides, leaves: false, isWhole: this.data.isIntact, notFollowed: new Set() };
    for (const one of events.kind(start) ? ways : []) {
      const { reached, shared } = this.reach(start, one, through);
      for (const end of reached) {
        if (end >= events.count) flow.leaves = true;
        else sides[end] = one === "back" ? 1 : 2;
        if (end < events.count && !this.isInFull(end, one)) flow.isWhole = false;
      }
      for (const [end, passage] of shared) if (!reached.has(end)) flow.notFollowed.add(passage);
    }
    sides[start] ||= 2;
    return { ...flow, steps: this.inOrder(events.order.filter((event) => sides[event])) };
  }

  /** Whether the log holds all of an event, and on the way back, of the one before it. */
  isInFull(event, way) {
    const { events } = this;
    const [strand, pos] = events.place(event);
    if (events.isBare(event)) return false;
    if (way !== "back") return true;
    return pos === 0
      ? events.graph.firsts[strand] === "1"
      : event === events.lane(event).first || !events.isBare(event - 1);
  }

  /** Sorts by time, but never puts an event before a cause. `members` come in the order of plans. */
  inOrder(members) {
    const { events } = this;
    const [times, latest] = [new Map(), new Map()];
    for (const event of members) {
      const causes = events.graph.backward.from(events.place(event)).map((place) => times.get(events.at(place)));
      const known = [events.times[event], latest.get(events.laneOf[event]), ...causes];
      const time = known.reduce((most, it) => Math.max(most, it ?? most), -Number.MAX_VALUE);
      times.set(event, time);
      latest.set(events.laneOf[event], time);
    }
    return Array.from(members).sort((a, b) => times.get(a) - times.get(b));
  }
}
