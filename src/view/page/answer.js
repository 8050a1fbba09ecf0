// The lower half of the panel: the selected event's plan, or a flow.

class Answer {
  constructor(state, { uncertainty, ignoring }) {
    Object.assign(this, { state, uncertainty, ignoring, events: state.events, list: new StepList(state) });
    this.heading = onChange(() => this.renderHeading());
    this.body = onChange((answer, listing) => this.renderBody(answer, listing));
    this.marks = onChange(() => this.list.render());
    const actions = {
      "tab-plan": () => state.dropFlow(),
      "tab-flow": () => state.follow({}),
      safe: () => state.toggleSafe(),
      alone: () => state.toggleAlone(),
      listing: () => state.toggleListing(),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
    for (const button of byId("ways").children) button.onclick = () => state.follow({ way: button.value });
    for (const button of byId("through").children) button.onclick = () => state.toggleThrough(button.value);
  }

  render() {
    const { plan, flow, alone, listing, selected } = this.state;
    if (!plan) return;
    this.heading(flow ?? plan, alone);
    this.body(flow ?? plan, listing);
    this.marks(selected);
  }

  renderHeading() {
    const { plan, flow, alone, safe } = this.state;
    const pressed = { "tab-plan": !flow, "tab-flow": Boolean(flow), alone, safe };
    for (const [id, isPressed] of Object.entries(pressed)) byId(id).ariaPressed = isPressed;
    for (const id of ["flow-choices", "alone"]) byId(id).hidden = !flow;
    byId("related").hidden = Boolean(flow);
    byId("inexact").hidden = Boolean(flow) || plan.ordered;
    byId("plan-size").textContent = number(flow ? flow.steps.length : plan.undo.size);
    byId("plan-size").className = flow ? "effect" : "";
    const [verdict, ...notes] = flow ? this.describeFlow(flow) : this.describePlan(plan);
    byId("verdict").textContent = `${verdict}${this.ignoring}.`;
    byId("outside").textContent = notes.filter(Boolean).join(" ");
  }

  describePlan({ undo, certain, upper, steps, exact }) {
    const [least, size] = [certain.size - 1, undo.size];
    if (!exact) {
      const most = number(upper.undo.size - 1);
      const end = upper.isSafe ? "." : " of the log's. No plan is safe: lost events may be too.";
      const bounds = `At least ${counted(least, "event")} must be undone first, and at most ${most}${end}`;
      byId("bounds").textContent = `This plan is not exact: ${this.uncertainty} could add to it. ${bounds}`;
    } else {
      byId("bounds").textContent = `This plan has the right events, but ${this.uncertainty} could change their order.`;
    }
    byId("safe").hidden = upper.undo.size === certain.size;
    const extra = size - certain.size;
    const verdict =
      size > 1
        ? `${least > 0 ? "Blocked" : "Perhaps blocked"}: undo ${counted(size - 1, "other event")} first`
        : exact
          ? "Not blocked: by the recorded causes, it can be undone now"
          : "Nothing in the log blocks it";
    return [
      extra > 0 ? `${verdict}, of which ${number(extra)} may not be needed` : verdict,
      size > steps.length &&
        `Outside this slice, and not listed or summed up: ${counted(size - steps.length, "event")}.`,
    ];
  }

  describeFlow({ start, way, through, steps, leaves, isWhole, notFollowed }) {
    const { events } = this;
    for (const button of byId("ways").children) button.ariaPressed = button.value === way;
    for (const button of byId("through").children) {
      button.ariaPressed = through.includes(button.value);
      button.disabled = !through.includes(button.value) && !notFollowed.has(button.value);
    }
    if (!events.kind(start)) return [`The log has no detail of ${events.id(start)}, so its flow is not known`];
    const strands = new Set(steps.map((event) => events.laneOf[event])).size;
    const [first, last] = [events.times[steps[0]], events.times[steps.at(-1)]];
    const took = first !== null && last !== null && last > first ? `, ${elapsed(last - first)}` : "";
    const subject = { back: "What led to", both: "The work of", forward: "What came of" }[way];
    return [
      `${subject} ${events.id(start)}: ${counted(steps.length, "event")} on ${counted(strands, "strand")}${took}`,
      leaves && "The flow leaves this slice, so it has more events than these.",
      !isWhole && "It may have more events: the log has lost or given up some that it needs.",
    ];
  }

  renderBody({ steps }, listing) {
    const { state } = this;
    const isLong = steps.length > LONGEST_LIST;
    const isSummed = isLong && !listing;
    Object.assign(byId("listing"), { hidden: !isLong, textContent: isSummed ? "List every event" : "Sum up" });
    byId("plan").hidden = isSummed;
    byId("digest").hidden = !isSummed;
    const cut = state.flow ? null : state.discipline === "inv" ? "up to" : "from";
    byId("digest").replaceChildren(...(isSummed ? summaryNodes(state, steps, cut) : []));
    this.list.show(steps);
  }
}
