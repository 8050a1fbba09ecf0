// Draws the diagram, layer by layer, and finds what is at a point of it.

function drawDiagram(state, palette) {
  const { camera } = state;
  const context = blankCanvas(byId("diagram"));
  context.font = `11px ${palette.sans}`;
  const radius = Math.min(camera.scale / 3.2, camera.rowHeight / 7, 5.5);
  const lanes = camera.visibleRows().map((row) => new LanePainter(context, state, palette, radius, row));

  for (const lane of lanes) lane.drawGround();
  const oneIn = new Arrows(context, state, palette, radius).draw();
  for (const lane of lanes) {
    lane.drawSpans();
    lane.drawLabels();
    lane.drawMarks();
    lane.drawFocus(state.hovered, 1);
    lane.drawFocus(state.selected, 2);
  }
  setText(byId("thinned"), oneIn > 1 ? `1 arrow in ${number(oneIn)} is drawn; zoom in for all` : "");
}

/** What a click at these pixels means: an event, a fold and how many of the row's events it holds, or neither. */
function hitTest({ camera, layout }, x, y) {
  const REACH = 14;
  const index = camera.rowAt(y);
  const row = layout.rows[index];
  if (!row || Math.abs(camera.rowY(index) - y) > REACH) return { event: NONE };
  const fold = layout.folds[layout.foldOfColumn[layout.columnAt(camera.unproject(x))]];
  const folded = fold ? layout.seek(row, layout.edges[fold.end]) - layout.seek(row, layout.edges[fold.first]) : 0;
  if (folded > 0) return { event: NONE, fold, folded };
  const event = layout.nearest(row, camera.unproject(x));
  return { event: Math.abs(camera.point(event)[0] - x) > REACH ? NONE : event };
}
