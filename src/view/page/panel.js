// The upper half of the panel beside the diagram: the selected event.

/** The most spans, causes or effects that are listed for one event. */
const MOST_LINKS = 6;

class Panel {
  constructor(state) {
    Object.assign(this, { state, events: state.events, graph: state.graph });
    this.details = onChange((event) => this.renderDetails(event));
  }

  render() {
    this.details(this.state.selected, this.state.discipline);
  }

  renderDetails(event) {
    byId("welcome").hidden = event !== NONE;
    byId("details").hidden = event === NONE;
    if (event !== NONE) this.renderEvent(event);
  }

  renderEvent(event) {
    const { events } = this;
    const tags = [events.site(event)?.level, this.state.isCore(event) && "core"].filter(Boolean);
    byId("event-place").replaceChildren(
      element("span", { id: "event-id" }, events.id(event)),
      element("span", {}, events.lane(event).name),
      ...tags.map((tag) => element("span", { className: `tag ${tag}` }, tag)),
    );
    byId("event-name").textContent = events.title(event);
    const terms = (pairs) =>
      pairs.flatMap(([term, content]) => [element("dt", {}, term), element("dd", {}, ...[content].flat())]);
    byId("fields").replaceChildren(...terms(events.pairs(event)));
    byId("facts").replaceChildren(...terms(this.facts(event).filter(([, content]) => content?.length > 0)));
  }

  facts(event) {
    const { events, graph } = this;
    const [site, time, place] = [events.site(event), events.time(event), events.place(event)];
    const dropped = events.dropped.get(event);
    const lost = [
      events.isBare(event) && (site ? "its fields" : "all of its detail"),
      dropped ? `${counted(dropped, "event")} before it` : events.doubted.has(event) && "perhaps causes, from here on",
    ];
    return [
      ["Missing", lost.filter(Boolean).join("; ")],
      ["In span", this.links(this.spanStack(event))],
      ["Causes", this.hops(graph.backward, place)],
      ["Effects", this.hops(graph.forward, place)],
      [
        "Time",
        time && [
          element(
            "span",
            { title: time.absolute },
            `${time.absolute.slice(11, -1)} UTC, ${time.after.startsWith("-") ? "" : "+"}${time.after}`,
          ),
        ],
      ],
      ["Took", events.duration(event)],
      ["Target", site?.target],
      ["Source", site?.source],
    ];
  }

  spanStack(event) {
    const stack = new Set();
    // Spans from a faulty writer could enclose each other.
    for (let place = this.events.spanPlaces[event]; place && !stack.has(place);) {
      stack.add(place);
      place = this.events.spanPlaces[this.events.at(place)];
    }
    return [...stack];
  }

  /** Links to the other ends of an event's edges, each with what made the edge. */
  hops(hops, place) {
    const vias = Array.from(hops.at(place).subarray(0, MOST_LINKS), (edge) => this.events.vias.get(edge));
    return this.links(hops.from(place)).flatMap((link, at) =>
      vias[at] ? [link, element("div", { className: "via" }, `via ${vias[at]}`)] : [link],
    );
  }

  links(places) {
    const links = places.slice(0, MOST_LINKS).map((place) => {
      const [event, id] = [this.events.at(place), this.graph.id(place)];
      if (event === NONE) return element("div", {}, `${id} (outside this slice)`);
      return eventLink(this.state, event);
    });
    return places.length > MOST_LINKS ? [...links, `and ${number(places.length - MOST_LINKS)} more`] : links;
  }
}
