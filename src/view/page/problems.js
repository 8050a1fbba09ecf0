// What the page opens on: its warnings and errors, by callsite.

/** How many events of a callsite are listed at first, and how many callsites. Each click lists more. */
const FIRST_LISTED = { events: 5, callsites: 12 };

function listProblems(state, { isSlice, links }) {
  const { events } = state;
  const problems = findProblems(events, events.order);
  const total = (alarm) => problems.reduce((sum, list) => sum + (events.alarm(list[0]) === alarm ? list.length : 0), 0);
  const counts = [
    [total("error"), "error"],
    [total("warn"), "warning"],
  ].filter(([count]) => count > 0);
  const unjudged = events.siteNumbers.filter((site) => site === null).length;
  const found = counts.map((it) => counted(...it)).join(" and ");
  const none = unjudged > 0 || !links.isIntact ? "No known warnings or errors" : "No warnings or errors";
  byId("problem-count").textContent = `${found || none}${isSlice ? " in this slice" : ""}`;
  byId("unjudged").textContent = unjudged > 0 ? `The log has no level for ${counted(unjudged, "event")}.` : "";
  Object.assign(byId("to-problems"), { textContent: found, hidden: !found, onclick: () => state.select(NONE) });

  const row = (event) =>
    element(
      "button",
      { className: "problem", title: events.line(event), onclick: () => state.showFlowOf(event) },
      element("span", { className: "id" }, events.id(event)),
      element("span", {}, events.line(event)),
      element("span", { className: "when" }, events.time(event)?.after ?? ""),
    );
  const callsite = (list) => {
    const { level, source, target } = events.site(list[0]);
    const tag = element("span", { className: `tag ${level}` }, `${number(list.length)} ${level}`);
    const heading = element("h4", {}, tag, element("span", { className: "muted" }, source ?? target ?? events.title(list[0])));
    return element("section", {}, heading, ...growingList(list, FIRST_LISTED.events, row));
  };
  byId("problems").replaceChildren(...growingList(problems, FIRST_LISTED.callsites, callsite));
}

/** The elements of the first `count` items, and a button that puts more in its own place. */
function growingList(items, count, make) {
  const [nodes, rest] = [items.slice(0, count).map(make), items.slice(count)];
  if (rest.length === 0) return nodes;
  const more = element("button", { className: "link more" }, `and ${number(rest.length)} more`);
  more.onclick = () => more.replaceWith(...growingList(rest, 100, make));
  return [...nodes, more];
}
