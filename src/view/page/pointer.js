// The mouse and touch on the diagram: click, hover, drag and wheel.

/** A press that moves fewer pixels than this is a click. */
const CLICK_SLACK = 4;

function listenToPointer(state) {
  const canvas = byId("diagram");
  /** The latest point of a press, and how far it has moved. */
  let press = null;

  canvas.onpointerdown = ({ button, pointerId, clientX, clientY }) => {
    if (button !== 0) return;
    canvas.setPointerCapture(pointerId);
    press = { clientX, clientY, moved: 0 };
  };
  canvas.onpointermove = (pointer) => {
    if (!press) return showTip(state, hitTest(state, pointer.offsetX, pointer.offsetY), pointer);
    const [right, down] = [press.clientX - pointer.clientX, press.clientY - pointer.clientY];
    press = { clientX: pointer.clientX, clientY: pointer.clientY, moved: press.moved + Math.hypot(right, down) };
    if (press.moved >= CLICK_SLACK) state.pan(right, down);
    hideTip(state);
  };
  canvas.onpointerup = ({ offsetX, offsetY }) => {
    const { event, fold } = hitTest(state, offsetX, offsetY);
    // A click that misses must not throw away a flow.
    if (press?.moved < CLICK_SLACK && (fold || event !== NONE || !state.flow))
      fold ? state.unfold(fold) : state.select(event);
    press = null;
    hideTip(state);
  };
  canvas.onpointercancel = () => (press = null);
  canvas.onpointerleave = () => hideTip(state);
  canvas.ondblclick = ({ offsetX, offsetY }) => state.zoom(ZOOM_STEP ** 2, [offsetX, offsetY]);
  canvas.addEventListener("wheel", (wheel) => turnWheel(state, wheel), { passive: false });
  byId("scroller").onscroll = () => state.pan(0, 0);
}

/** The wheel scrolls the lanes if they overflow, and otherwise zooms, as it does with Ctrl. */
function turnWheel(state, wheel) {
  const { camera, layout } = state;
  const unit = wheel.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 20;
  const [right, down] = [wheel.deltaX * unit, wheel.deltaY * unit];
  const zooms = wheel.ctrlKey || wheel.metaKey || layout.rows.length * camera.rowHeight <= camera.height;
  hideTip(state);
  if (wheel.shiftKey || Math.abs(right) > Math.abs(down)) state.pan(right || down, 0);
  else if (zooms) state.zoom(Math.exp(-clamp(down, -50, 50) / 150), [wheel.offsetX, wheel.offsetY]);
  else return;
  wheel.preventDefault();
}

function showTip(state, { event, fold, folded }, { clientX, clientY }) {
  const { events } = state;
  if (event === NONE && !fold) return hideTip(state);
  const tip = byId("tip");
  tip.textContent = fold
    ? `${counted(folded, "event")} folded; click to open`
    : `${events.id(event)} ${events.line(event)}`;
  tip.hidden = false;
  tip.style.left = `${clamp(clientX + 12, 0, window.innerWidth - tip.offsetWidth - 8)}px`;
  tip.style.top = `${clientY + 18}px`;
  byId("diagram").style.cursor = "pointer";
  state.hover(event);
}

function hideTip(state) {
  byId("tip").hidden = true;
  byId("diagram").style.cursor = "";
  state.hover(NONE);
}
