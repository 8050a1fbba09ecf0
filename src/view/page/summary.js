// A long plan or flow in a few lines. The counts mirror `Log::summarize`, and the page's checks hold the two equal.

/** More events than this get a summary. */
const LONGEST_LIST = 40;
/** The most rows in each part of one. */
const SUMMARY_ROWS = 8;

/** Sorts `items` into lists by `key`, in the order in which the keys first come. */
function grouped(items, key) {
  const groups = new Map();
  for (const item of items) groups.get(key(item))?.push(item) ?? groups.set(key(item), [item]);
  return [...groups.values()];
}

/** The warnings and errors among `members` by callsite, each list by time. Errors come first, then the longest. */
function findProblems(events, members) {
  const isProblem = (event) => events.problems.has(event);
  // Where no line tells the callsite, the message must.
  const callsite = (event) => `${events.siteNumbers[event]} ${events.site(event).hasLine ? "" : events.names[event]}`;
  const time = (event) => events.times[event] ?? -Number.MAX_VALUE;
  return grouped(members.filter(isProblem), callsite)
    .map((list) => list.sort((a, b) => time(a) - time(b) || events.column[a] - events.column[b] || a - b))
    .sort((a, b) => events.urgency[b[0]] - events.urgency[a[0]] || b.length - a.length || a[0] - b[0]);
}

function summarize(events, members) {
  const strands = grouped(Int32Array.from(members).sort(), (event) => events.laneOf[event]);
  const detailed = members.filter((event) => events.kind(event));
  const inSpans = detailed.filter((event) => events.roots[event] > 0);
  const name = (event) => events.rootNames[events.roots[event] - 1];
  const count = (list) => ({
    name: name(list[0]),
    spans: new Set(list.map((it) => events.roots[it])).size,
    events: list.length,
  });
  return {
    strands: strands.sort((a, b) => b.length - a.length || a[0] - b[0]),
    rootSpans: grouped(inSpans, name)
      .map(count)
      .sort((a, b) => b.events - a.events || (a.name < b.name ? -1 : 1)),
    outsideSpans: detailed.length - inSpans.length,
    withoutDetail: members.length - detailed.length,
    problems: findProblems(events, members),
  };
}

/** The elements that show the summary of `members`. `cut` is "from", "up to", or null for a flow. */
function summaryNodes(state, members, cut) {
  const { events } = state;
  const summary = summarize(events, members);
  const row = ([count, ...content]) => [element("dt", {}, number(count)), element("dd", {}, ...content)];
  const part = (title, rows) =>
    rows.length === 0 ? [] : [element("h4", {}, title), element("dl", { className: "counts" }, ...rows.flatMap(row))];
  const cutTo = (limit, rows, rest) => {
    const more = rows.slice(limit);
    return more.length === 0
      ? rows
      : [...rows.slice(0, limit), [more.reduce((sum, [count]) => sum + count, 0), rest(more)]];
  };

  const isFew = summary.strands.length <= 2 * SUMMARY_ROWS;
  const cuts = grouped(summary.strands, ([event]) => (isFew ? event : events.lane(event).family)).map((strands) => {
    const event = strands[0].at(cut === "from" ? 0 : -1);
    const others = strands.length > 1 ? `, and ${counted(strands.length - 1, "strand")} like it` : "";
    const name = element("div", { className: "muted" }, `${events.lane(event).name}${others}`);
    return Object.assign([strands.reduce((sum, it) => sum + it.length, 0), eventLink(state, event), name], { strands });
  });
  const otherStrands = (more) => `on ${counted(more.flatMap((it) => it.strands).length, "other strand")}`;
  const spans = summary.rootSpans.map((it) => [it.events, `${it.name || "(lost)"}, in ${counted(it.spans, "span")}`]);
  const problems = summary.problems.map((list) => [list.length, eventLink(state, list[0], events.alarm(list[0]))]);
  const note = (text) => element("p", { className: "muted" }, text);
  return [
    ...part(
      "Warnings and errors, with the first of each",
      cutTo(SUMMARY_ROWS, problems, (more) => `under ${counted(more.length, "other callsite")}`),
    ),
    ...(problems.length + summary.withoutDetail === 0 ? [note("No warnings or errors among these events.")] : []),
    ...(summary.withoutDetail > 0
      ? [note(`The log has no span or level for ${counted(summary.withoutDetail, "event")}.`)]
      : []),
    ...part("Events by root span", [
      ...cutTo(SUMMARY_ROWS, spans, (more) => `under ${counted(more.length, "other name")}`),
      ...(summary.outsideSpans > 0 ? [[summary.outsideSpans, "in no span"]] : []),
    ]),
    ...part(
      members.length < state.plan.undo.size
        ? `Events by strand in this slice, ${cut} the ${cut === "from" ? "first" : "last"} of each`
        : `Events by strand, ${cut} where each is cut`,
      cut
        ? cutTo(
            2 * SUMMARY_ROWS,
            cuts.sort((a, b) => b[0] - a[0]),
            otherStrands,
          )
        : [],
    ),
  ];
}

/** A button that selects `event`. */
function eventLink(state, event, colour = "") {
  const text = `${state.events.id(event)} ${state.events.line(event)}`;
  return element("button", { className: `link ${colour}`, title: text, onclick: () => state.jumpTo(event) }, text);
}
