// The toolbar, the notes under it, and the legend.

const ZOOM_STEP = 1.6;

class Toolbar {
  constructor(state, { title, tier, notes }) {
    const { events } = state;
    this.state = state;
    this.choices = onChange(() => this.renderChoices());
    document.title = `${title} · rewind`;
    byId("title").textContent = title;
    const sizes = [counted(events.count, "event"), counted(events.lanes.length, "strand"), `${tier} tier`];
    byId("summary").textContent = sizes.join(" · ");
    Object.assign(byId("notes"), { textContent: notes.join(" "), hidden: notes.length === 0 });
    byId("key-bare").hidden = !events.fields.includes(null);
    byId("key-doubt").hidden = events.doubted.size === 0;
    byId("share").hidden = events.lanes.length <= MOST_OWN_ROWS;
    if (events.count === 0) byId("welcome").replaceChildren(element("h2", {}, "The log has no events"));
    this.listen();
  }

  listen() {
    const { state } = this;
    const actions = {
      "zoom-in": () => state.zoom(ZOOM_STEP),
      "zoom-out": () => state.zoom(1 / ZOOM_STEP),
      fit: () => state.zoom(0),
      fold: () => state.toggleFolding(),
      share: () => state.toggleSharing(),
      related: () => state.hideUnrelated(),
      theme: () => setDark(document.documentElement.dataset.theme !== "dark", state),
      help: () => byId("keys").showModal(),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
    for (const button of byId("disciplines").children) button.onclick = () => state.setDiscipline(button.value);

    const search = byId("search");
    search.oninput = () => state.search(search.value);
    search.onkeydown = ({ key, shiftKey }) => {
      if (key === "Enter") state.nextMatch(shiftKey ? -1 : 1);
      if (key === "Escape") byId("scroller").focus();
    };
    const prefersDark = matchMedia("(prefers-color-scheme: dark)");
    prefersDark.onchange = () => setDark(prefersDark.matches, state);
    prefersDark.onchange();
  }

  render() {
    const { layout, discipline, plan, flow, matches } = this.state;
    this.choices(layout, discipline, plan, flow, matches);
  }

  renderChoices() {
    const { discipline, folding, sharing, plan, flow, matches, selected, otherRole } = this.state;
    for (const button of byId("disciplines").children) button.ariaPressed = button.value === discipline;
    byId("fold").ariaPressed = folding;
    byId("share").ariaPressed = sharing;
    for (const key of document.querySelectorAll(".of-plan")) key.hidden = Boolean(flow);
    for (const key of document.querySelectorAll(".of-flow")) key.hidden = !flow;
    byId("key-maybe").hidden = Boolean(flow) || !plan || plan.undo === plan.certain;
    byId("other-mark").className = `mark ${otherRole}`;
    byId("other-name").textContent = `${otherRole}s`;
    const at = matches.indexOf(selected);
    byId("found").textContent =
      byId("search").value.trim() === ""
        ? ""
        : at === NONE
          ? `${number(matches.length)} found`
          : `${number(at + 1)} of ${number(matches.length)}`;
  }
}

function setDark(isDark, state) {
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  state.palette = readPalette();
  state.changed();
}
