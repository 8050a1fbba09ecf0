// Unpacks the data, joins the parts, and draws at most once a frame.

async function unpack(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function start(data) {
  const events = new Events(data.events, new Graph(data.graph));
  let frame = null;
  const flows = new Flows(events, data.links);
  const state = new State(events, flows, data.discipline, () => (frame ??= requestAnimationFrame(render)));
  const parts = [new Toolbar(state, data), new StrandNames(state), new Panel(state), new Answer(state, data)];
  const overview = new Overview(state);

  function render() {
    frame = null;
    drawDiagram(state, state.palette);
    overview.draw(state.palette);
    for (const part of parts) part.render();
  }

  if (events.count > 0) listProblems(state, data);
  listenToPointer(state);
  listenToKeys(state);
  new ResizeObserver(() => {
    state.camera.measure();
    state.changed();
  }).observe(byId("scroller"));

  state.camera.measure();
  parts.push(linkToAddress(state, data.selected));
  return state;
}

/** Makes the address name the selected event, or the start of the flow, so that a link can point at one. */
function linkToAddress(state, otherwise) {
  const { events } = state;
  let timer;
  const follow = (fallback) => {
    clearTimeout(timer);
    const [id, suffix] = location.hash.slice(1).split("/");
    const place = events.graph.place(id) ?? fallback;
    if (!place || events.at(place) === NONE) return;
    state.dropFlow();
    if (suffix === "flow") state.showFlowOf(events.at(place));
    else state.jumpTo(events.at(place));
  };
  window.onhashchange = () => follow(null);
  follow(otherwise);
  // Browsers refuse changes of the address that come as fast as a held key's.
  const show = onChange((address) => {
    clearTimeout(timer);
    timer = setTimeout(() => history.replaceState(null, "", `#${address}`), 300);
  });
  const address = ({ flow, selected }) =>
    flow ? `${events.id(flow.start)}/flow` : selected === NONE ? "" : events.id(selected);
  return { render: () => show(address(state)) };
}

/** Gives the state once the page is up, for the browser's console and for the page's checks. */
const ready = unpack(byId("data").textContent).then(start);
ready.catch((error) => {
  const textContent = `This browser cannot show the page (${error.message}). Try a current Firefox, Chrome or Safari.`;
  Object.assign(byId("notes"), { textContent, hidden: false });
});
