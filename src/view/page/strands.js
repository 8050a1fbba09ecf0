// The names beside the lanes, and the bar that lists hidden strands.

class StrandNames {
  constructor(state) {
    this.state = state;
    const { lanes } = state.events;
    const digits = (lanes.at(-1)?.id.length ?? 0) + (lanes.length > MOST_OWN_ROWS ? 1 : 0);
    const longest = lanes.reduce((most, { name }) => Math.max(most, name.length), 0);
    byId("strands").style.setProperty("--digits", `${digits}ch`);
    byId("chart").style.setProperty("--wanted", `${34 + 7 * (digits + longest)}px`);
    this.names = onChange(() => this.renderNames());
    this.hidden = onChange(() => this.renderHidden());
  }

  render() {
    const { layout, camera, selected } = this.state;
    this.names(layout, camera.top, camera.height, camera.rowHeight, selected);
    this.hidden(layout);
  }

  renderNames() {
    const { state } = this;
    const { camera } = state;
    const rows = camera.visibleRows().map(([{ parts }, row]) => {
      const hide = () => state.setHidden([...state.hidden, ...parts.map(({ lane }) => lane)]);
      const [{ lane }, isShared] = [parts[0], parts.length > 1];
      const name = isShared ? lane.family.replace(/[-_ ]$/, "") : lane.name;
      const node = element(
        "div",
        { className: "strand", title: isShared ? `${counted(parts.length, "strand")} like ${lane.name}` : name },
        element("span", { className: "number" }, isShared ? `${parts.length}×` : lane.id),
        element("span", { className: "name" }, name),
        element("button", { onclick: hide, title: "Hide this row", tabIndex: -1 }, "Hide"),
      );
      node.classList.toggle("odd", row % 2 === 1);
      node.classList.toggle("selected", state.selected !== NONE && state.layout.row(state.selected) === row);
      Object.assign(node.style, { top: `${camera.rowY(row - 0.5)}px`, height: `${camera.rowHeight}px` });
      return node;
    });
    byId("strands").replaceChildren(...rows);
  }

  renderHidden() {
    const LISTED = 6;
    const { state } = this;
    const lanes = [...state.hidden];
    const show = (lane) => () => state.setHidden(lanes.filter((other) => other !== lane));
    const bar = byId("hidden-strands");
    bar.hidden = lanes.length === 0;
    bar.replaceChildren(
      `${counted(lanes.length, "strand")} hidden`,
      ...lanes
        .slice(0, LISTED)
        .map((lane) => element("button", { onclick: show(lane), title: "Show it" }, `${lane.id} ${lane.name}`)),
      element("button", { id: "show-all", onclick: () => state.setHidden([]) }, "Show all"),
    );
  }
}
