// The keyboard. One table gives both the actions and the dialog that lists them.

const DISCIPLINES = ["causal", "cr", "inv"];
const KEY_NAMES = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Escape: "Esc" };

function keyTable(state) {
  const { events, graph } = state;
  const press = (id) => () => byId(id).click();
  /** Moves the selection to the event that `next` gives. Without a selection, it makes one. */
  const go = (next) => () => {
    const { layout, camera, selected } = state;
    const [row] = camera.visibleRows()[0] ?? [];
    const event = selected !== NONE ? next(selected, events.lane(selected)) : row && layout.nearest(row, camera.left);
    if (event !== undefined && event !== NONE) state.select(event);
  };
  const along = (step) =>
    go((event, lane) => {
      const part = state.layout.rows[state.layout.row(event)]?.parts.find((it) => it.lane === lane);
      if (!part) return clamp(event + step, lane.first, lane.end - 1);
      return part.shown[clamp(part.shown.indexOf(event) + step, 0, part.shown.length - 1)];
    });
  const across = (step) =>
    go((event) => {
      const row = state.layout.rows[state.layout.row(event) + step];
      return row && state.layout.nearest(row, state.layout.x(event));
    });
  const follow = (hops) =>
    go((event) =>
      hops
        .from(events.place(event))
        .map((place) => events.at(place))
        .find((it) => it !== NONE),
    );
  const hide = () => state.selected !== NONE && state.setHidden([...state.hidden, events.lane(state.selected)]);
  const nextDiscipline = () => DISCIPLINES[(DISCIPLINES.indexOf(state.discipline) + 1) % DISCIPLINES.length];
  const page = (way) => () => state.pan(way * 0.8 * state.camera.width, 0);

  return [
    ["Previous or next event of the strand", { ArrowLeft: along(-1), ArrowRight: along(1) }],
    ["Nearest event of the strand above or below", { ArrowUp: across(-1), ArrowDown: across(1) }],
    ["First or last event of the strand", { Home: along(-Infinity), End: along(Infinity) }],
    ["Follow an arrow to its cause or its effect", { c: follow(graph.backward), e: follow(graph.forward) }],
    ["Search", { "/": () => byId("search").focus() }],
    ["Next or previous match", { n: () => state.nextMatch(1), N: () => state.nextMatch(-1) }],
    ["Show everything, zoom in, zoom out", { 0: press("fit"), "+": press("zoom-in"), "-": press("zoom-out") }],
    ["Move the view left or right", { "[": page(-1), "]": page(1) }],
    ["Fold uneventful stretches", { f: press("fold") }],
    ["Hide this strand, hide unrelated ones, show all", { h: hide, r: press("related"), a: () => state.setHidden([]) }],
    ["Plan, flow, or the flow alone", { p: press("tab-plan"), w: press("tab-flow"), o: press("alone") }],
    ["List or sum up; safe plans", { l: press("listing"), s: press("safe") }],
    ["Let strands of one name share rows", { g: press("share") }],
    ["Next discipline", { d: () => state.setDiscipline(nextDiscipline()) }],
    ["Light or dark", { t: press("theme") }],
    ["Select nothing, and list the warnings and errors", { Escape: () => state.select(NONE) }],
    ["This list", { "?": press("help") }],
  ];
}

function listenToKeys(state) {
  const table = keyTable(state);
  const dialog = byId("keys");
  for (const [meaning, keys] of table) {
    const names = Object.keys(keys).map((key) => element("kbd", {}, KEY_NAMES[key] ?? key));
    dialog.querySelector("dl").append(element("dt", {}, ...names), element("dd", {}, meaning));
  }
  const actions = new Map(table.flatMap(([, keys]) => Object.entries(keys)));
  actions.set("=", actions.get("+"));
  document.onkeydown = (press) => {
    const isTaken = press.target === byId("search") || dialog.open || press.ctrlKey || press.metaKey || press.altKey;
    if (isTaken || !actions.has(press.key)) return;
    press.preventDefault();
    actions.get(press.key)();
  };
}
