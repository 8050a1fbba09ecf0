// Which part of the layout is on the screen. The browser's own scrolling moves it up and down.

/** Pixels left free at each end of the run. */
const MARGIN = 26;
/** The most pixels for a column. */
const WIDEST = 240;
/** From this many pixels for a column, events are easy to tell apart, and lanes get room for labels. */
const READABLE_SCALE = 36;
const ROW_HEIGHTS = { least: 26, labelled: 56, most: 160 };

class Camera {
  constructor(layout) {
    this.layout = layout;
    this.scroller = byId("scroller");
    /** Pixels for a column. */
    this.scale = 0;
    /** The layout's x at the left margin. */
    this.left = 0;
    this.rowHeight = ROW_HEIGHTS.least;
    this.top = 0;
    this.measure();
  }

  /** Must follow every change of the window's size or of the layout. */
  measure() {
    const wasFitted = this.scale <= this.fittingScale;
    this.height = this.scroller.clientHeight;
    this.width = byId("diagram").clientWidth;
    this.fittingScale = Math.min(Math.max(1, this.width - 2 * MARGIN) / this.layout.width, WIDEST / 2);
    this.zoomTo(wasFitted ? 0 : this.scale, [MARGIN, 0]);
  }

  /** Takes another layout of the same events, and keeps `event`, or else the middle, in its place. */
  switchTo(layout, event) {
    const column = event === NONE ? this.layout.columnAt(this.unproject(this.width / 2)) : layout.events.column[event];
    const pixel = this.project(this.layout.edges[column]);
    this.layout = layout;
    this.measure();
    this.moveBy(this.project(layout.edges[column]) - pixel, 0);
  }

  project(x) {
    return MARGIN + (x - this.left) * this.scale;
  }

  unproject(pixel) {
    return this.left + (pixel - MARGIN) / this.scale;
  }

  /** The pixel of the middle of a row. */
  rowY(row) {
    return (row + 0.5) * this.rowHeight - this.top;
  }

  rowAt(y) {
    return Math.floor((y + this.top) / this.rowHeight);
  }

  /** Notes how far the browser has scrolled, which is too slow to ask for each event. */
  readScroll() {
    this.top = this.scroller.scrollTop;
  }

  /** The rows on the screen, each with its index. */
  visibleRows() {
    const first = Math.max(0, this.rowAt(0));
    return this.layout.rows.slice(first, this.rowAt(this.height - 1) + 1).map((row, at) => [row, first + at]);
  }

  moveBy(pixelsRight, pixelsDown) {
    const slack = this.layout.width - (this.width - 2 * MARGIN) / this.scale;
    this.left = clamp(this.left + pixelsRight / this.scale, 0, Math.max(0, slack));
    if (pixelsDown !== 0) this.scroller.scrollTop += pixelsDown;
    this.readScroll();
  }

  /** Changes the scale, as far as it can go, and keeps what is at a point there. */
  zoomTo(scale, [pixelX, pixelY]) {
    const x = this.scale > 0 ? this.unproject(pixelX) : 0;
    const rows = (pixelY + this.top) / this.rowHeight;
    this.scale = clamp(scale, this.fittingScale, WIDEST);
    this.sizeRows();
    this.scroller.scrollTop = rows * this.rowHeight - pixelY;
    this.moveBy(this.project(x) - pixelX, 0);
  }

  sizeRows() {
    const rows = this.layout.rows.length;
    const isClose = this.scale >= READABLE_SCALE && this.scale > this.fittingScale;
    this.rowHeight = clamp(
      Math.floor(this.height / rows),
      ROW_HEIGHTS[isClose ? "labelled" : "least"],
      ROW_HEIGHTS.most,
    );
    byId("spacer").style.height = `${Math.max(0, rows * this.rowHeight - this.height)}px`;
  }

  /** The pixels of an event. */
  point(event) {
    return [this.project(this.layout.x(event)), this.rowY(this.layout.row(event))];
  }

  /** Brings an event to the middle, along each axis on which it is not well in view. */
  reveal(event) {
    const [x, y] = this.point(event);
    const shift = (at, size, edge) => (at < edge || at > size - edge ? at - size / 2 : 0);
    this.moveBy(shift(x, this.width, MARGIN), shift(y, this.height, this.rowHeight / 2));
  }
}
