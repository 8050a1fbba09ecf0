// Which lanes share a row, and which of their events it shows.

/** With more lanes than this, those of one name share rows. */
const MOST_OWN_ROWS = 32;
/** The columns left free between two lanes of a row. */
const LANE_GAP = 1;

/**
 * Each row has `events`, by column, and `parts`: its lanes, each with its first and its last of those events.
 * `only` is 0 for each event to leave out, or is null.
 */
function makeRows(events, hidden, only, mayShare) {
  const parts = events.lanes
    .filter((lane) => !hidden.has(lane))
    .map((lane) => {
      const shown = [];
      for (let event = lane.first; event < lane.end; event++) if (!only || only[event]) shown.push(event);
      return { lane, shown, first: shown[0], last: shown.at(-1) };
    })
    .filter(({ shown }) => shown.length > 0);
  // The lanes of a flow come in the order in which it reaches them.
  if (only) parts.sort((a, b) => events.column[a.first] - events.column[b.first]);
  const rows =
    mayShare && parts.length > MOST_OWN_ROWS
      ? grouped(parts, ({ lane }) => lane.family).flatMap((family) => packParts(events, family))
      : parts.map((part) => [part]);
  return rows.map((row) => ({ parts: row, events: Int32Array.from(row.flatMap(({ shown }) => shown)) }));
}

/** Puts each part in the first row that is free by its first column. */
function packParts({ column }, parts) {
  const [rows, ends] = [[], []];
  let soonest = Infinity;
  for (const part of parts.toSorted((a, b) => column[a.first] - column[b.first])) {
    const isFree = (end) => end + LANE_GAP < column[part.first];
    const row = isFree(soonest) ? ends.findIndex(isFree) : NONE;
    const end = column[part.last];
    if (row === NONE) {
      // `soonest` is only a lower bound, which a search that fails makes exact.
      soonest = isFree(soonest) ? ends.reduce((least, it) => Math.min(least, it), end) : Math.min(soonest, end);
      rows.push([part]);
      ends.push(end);
    } else {
      rows[row].push(part);
      ends[row] = end;
    }
  }
  return rows;
}
