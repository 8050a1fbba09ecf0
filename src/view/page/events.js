// The events that the page shows. Each is an index, and a lane's events are consecutive.

const ALARMS = [null, "warn", "error"];

class Events {
  constructor(data, graph) {
    const { sites, site, names, times, fields } = data;
    Object.assign(this, { graph, sites, siteNumbers: site, names, times, fields, spanPlaces: data.spans });
    this.count = names.length;
    this.epoch = BigInt(data.epoch ?? 0);
    /** For each event, 0 or one more than an index of `rootNames`, which has an entry for each outermost span. */
    this.roots = sums(data.roots.numbers);
    this.rootNames = data.roots.names;
    /** Safe plans go by these before they go by columns. */
    this.layers = sums(data.layers);
    /** The warnings and errors that summaries list. */
    this.problems = new Set(data.problems);
    this.dropped = new Map(data.gaps);
    this.placeLanes(data.lanes);
    this.placeColumns(sums(data.depths));
    this.causes = this.edgeEnds(graph.cause);
    this.effects = this.edgeEnds(graph.effect);
    /** The edges with an end on the page. */
    this.edges = indices(graph.core.length).filter((edge) => this.causes[edge] !== NONE || this.effects[edge] !== NONE);
    /** For each edge whose effect is on the page, what made it, in words, if the log knows. */
    this.vias = new Map();
    this.edges
      .filter((edge) => this.effects[edge] !== NONE)
      .forEach((edge, at) => data.via[at] > 0 && this.vias.set(edge, data.vias[data.via[at] - 1]));
    /** The events that may have causes which the log does not show. */
    this.doubted = new Set(graph.doubts.flatMap((doubt) => doubt.to.map((place) => this.firstFrom(place))));
    this.doubted.delete(NONE);
    /** An index of ALARMS for each event, where a doubt counts as a warning. Each frame reads them all. */
    this.urgency = new Uint8Array(this.count).map((_, event) =>
      Math.max(ALARMS.indexOf(this.alarm(event)), this.doubted.has(event)),
    );
    this.findSpans();
  }

  placeLanes(lanes) {
    this.laneOf = new Int32Array(this.count);
    this.laneOfStrand = new Map();
    let end = 0;
    this.lanes = lanes.map(({ name, start: [strand, pos], length }, index) => {
      const lane = {
        index,
        name,
        /** What it shares with other tasks or threads of its kind. */
        family: name.replace(/(?<![:\d])\d+$/, ""),
        strand,
        id: this.graph.ids[strand],
        pos,
        first: end,
        end: (end += length),
        spans: [],
      };
      this.laneOf.fill(index, lane.first, lane.end);
      this.laneOfStrand.set(strand, lane);
      return lane;
    });
  }

  /** Sorts by depth and then by strand, which is the order of plans. Each depth is a column. */
  placeColumns(depths) {
    this.order = indices(this.count).sort((a, b) => depths[a] - depths[b] || a - b);
    this.column = new Int32Array(this.count);
    this.columns = 0;
    this.order.forEach((event, at) => {
      if (at === 0 || depths[event] !== depths[this.order[at - 1]]) this.columns++;
      this.column[event] = this.columns - 1;
    });
  }

  edgeEnds([strands, positions]) {
    return Int32Array.from(strands, (strand, edge) => this.at([strand, positions[edge]]));
  }

  /** Gives each lane the stretches that its spans cover, and how deep each is nested there. */
  findSpans() {
    for (const lane of this.lanes) {
      const spans = new Map();
      for (let event = lane.first; event < lane.end; event++) {
        const around = spans.get(this.span(event));
        if (around) around.last = event;
        if (this.kind(event) === "open") {
          spans.set(event, { first: event, last: event, around, depth: around ? around.depth + 1 : 0 });
        }
      }
      lane.spans = [...spans.values()];
      for (const { around, last } of lane.spans.toReversed()) {
        if (around) around.last = Math.max(around.last, last);
      }
    }
  }

  /** The event at a place of the graph, or NONE if the page does not show it. */
  at([strand, pos]) {
    const lane = this.laneOfStrand.get(strand);
    const event = lane && lane.first + pos - lane.pos;
    return lane && event >= lane.first && event < lane.end ? event : NONE;
  }

  /** The first event on the page that is at a place or later on its strand, or NONE. */
  firstFrom([strand, pos]) {
    return this.at([strand, Math.max(pos, this.laneOfStrand.get(strand)?.pos ?? 0)]);
  }

  lane(event) {
    return this.lanes[this.laneOf[event]];
  }

  place(event) {
    const lane = this.lane(event);
    return [lane.strand, lane.pos + event - lane.first];
  }

  isIn(cut, event) {
    const lane = this.lane(event);
    return cut.has(lane.strand, lane.pos + event - lane.first);
  }

  id(event) {
    return this.graph.id(this.place(event));
  }

  site(event) {
    return this.sites[this.siteNumbers[event]];
  }

  kind(event) {
    return this.site(event)?.kind;
  }

  /** "warn" or "error", for an event of such a level. */
  alarm(event) {
    const level = this.site(event)?.level;
    return level === "WARN" ? "warn" : level === "ERROR" ? "error" : null;
  }

  span(event) {
    return this.spanPlaces[event] ? this.at(this.spanPlaces[event]) : NONE;
  }

  /** Whether packing or damage has taken the event's fields. */
  isBare(event) {
    return this.fields[event] === null;
  }

  /** The event's fields as pairs of name and value. */
  pairs(event) {
    const flat = this.fields[event] ?? [];
    return Array.from({ length: flat.length / 2 }, (_, at) => flat.slice(2 * at, 2 * at + 2));
  }

  /** "open transfer", or a message. */
  title(event) {
    const [kind, name] = [this.kind(event), this.names[event]];
    if (!kind) return "(no detail)";
    return kind === "event" ? name || "event" : `${kind} ${name ?? ""}`.trimEnd();
  }

  /** The title and the fields, as `rewind show` prints them. */
  line(event) {
    return [this.title(event), ...this.pairs(event).map((pair) => pair.join("="))].join(" ");
  }

  /** The time of day in UTC, and the distance from the log's first event, as `--since` takes it. */
  time(event) {
    if (this.times[event] === null) return null;
    const micros = (this.epoch + BigInt(this.times[event])) / 1000n;
    const fraction = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
    const second = new Date(Number((micros - fraction) / 1000n)).toISOString().slice(0, 19);
    const distance = Math.floor(this.times[event] / 1000);
    const after = Math.abs(distance) < 1e6 ? `${(distance / 1e3).toFixed(3)}ms` : `${(distance / 1e6).toFixed(6)}s`;
    return { absolute: `${second}.${String(fraction).padStart(6, "0")}Z`, after };
  }

  /** How long the span lasted that `event` closes, if the page has both ends. */
  duration(event) {
    const [start, end] = [this.times[this.span(event)] ?? null, this.times[event]];
    return this.kind(event) === "close" && start !== null && end !== null ? elapsed(Math.max(0, end - start)) : null;
  }

  /** Whether the event has the field `condition`, which is a name and a value. */
  hasField(event, [name, value]) {
    const flat = this.fields[event];
    return flat?.some((it, at) => at % 2 === 0 && it === name && [value, `"${value}"`].includes(flat[at + 1]));
  }

  /** The events that `query` names, in order: an id, else a field=value, else a piece of text, else several of those. */
  search(query) {
    const place = this.graph.place(query);
    if (place && this.at(place) !== NONE) return [this.at(place)];
    const [, name, value] = query.match(/^([^=\s]+)\s*=\s*(.+)$/) ?? [];
    const withField = name ? this.order.filter((event) => this.hasField(event, [name, value])) : [];
    if (withField.length > 0 || query === "") return withField;
    this.texts ??= this.names.map((_, event) => {
      const { level, target } = this.site(event) ?? {};
      return [this.line(event), this.lane(event).name, level, target].join("\n").toLowerCase();
    });
    const mentions = (piece) => (event) => this.texts[event].includes(piece.toLowerCase());
    const withText = this.order.filter(mentions(query));
    const words = query.split(/\s+/);
    if (withText.length > 0 || words.length < 2) return withText;
    const inherits = (condition) => (event) => {
      // Spans from a faulty writer could enclose each other.
      for (let depth = 0; event !== NONE && depth < 64; depth++, event = this.span(event)) {
        if (this.hasField(event, condition)) return true;
      }
      return false;
    };
    const tests = words.map((word) => (word.includes("=") ? inherits(word.split(/=(.*)/)) : mentions(word)));
    return this.order.filter((event) => tests.every((passes) => passes(event)));
  }
}
