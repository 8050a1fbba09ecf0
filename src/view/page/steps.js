// The list of a plan's or a flow's events. It makes rows only for those in view.

const STEP_HEIGHT = 24;
/** Browsers cap an element's height, so a longer list scrolls faster than its rows move. */
const TALLEST_LIST = 8_000_000;

class StepList {
  constructor(state) {
    Object.assign(this, { state, events: state.events, list: byId("plan"), steps: [] });
    const longestId = this.events.lanes.reduce((most, { end }) => Math.max(most, this.events.id(end - 1).length), 0);
    byId("side").style.setProperty("--id-width", `${longestId}ch`);
    this.list.addEventListener("scroll", () => this.render());
    this.list.addEventListener("pointerleave", () => state.hover(NONE));
    new ResizeObserver(() => this.render()).observe(this.list);
  }

  show(steps) {
    if (steps !== this.steps) {
      this.steps = steps;
      byId("plan-rows").style.height = `${Math.min(steps.length * STEP_HEIGHT, TALLEST_LIST)}px`;
      this.list.scrollTop = 0;
    }
    this.render();
  }

  render() {
    const { steps } = this;
    const { scrollTop, scrollHeight, clientHeight } = this.list;
    const skipped =
      Math.max(0, steps.length * STEP_HEIGHT - scrollHeight) * (scrollTop / (scrollHeight - clientHeight) || 0);
    const first = Math.floor((scrollTop + skipped) / STEP_HEIGHT);
    const rows = Array.from(steps.slice(first, first + Math.ceil(clientHeight / STEP_HEIGHT) + 1), (event, at) => {
      const row = Object.assign(this.row(event), { value: first + at + 1 });
      Object.assign(row.style, { top: `${(first + at) * STEP_HEIGHT - skipped}px`, height: `${STEP_HEIGHT}px` });
      return row;
    });
    byId("plan-rows").replaceChildren(...rows);
  }

  row(event) {
    const { state, events } = this;
    const role = state.role(event);
    const [time, start] = [events.times[event], events.times[this.steps[0]]];
    const offset = state.flow && time !== null && start !== null ? `+${elapsed(Math.max(0, time - start))}` : "";
    const text = events.site(event) ? events.line(event) : events.lane(event).name;
    const row = element(
      "li",
      { className: role, title: text, onclick: () => state.jumpTo(event), onpointerenter: () => state.hover(event) },
      element("span", { className: "id" }, events.id(event)),
      element("span", { className: events.alarm(event) ?? "" }, text),
      element("span", { className: "when" }, role === "maybe" ? "perhaps" : offset),
    );
    row.classList.toggle("target", event === state.selected);
    return row;
  }
}
