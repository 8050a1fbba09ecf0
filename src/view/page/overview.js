// The strip above the diagram: how dense the whole page is, and which part is in view.

class Overview {
  constructor(state) {
    this.state = state;
    this.canvas = byId("overview");
    this.count = onChange((layout, width) => this.countEvents(layout, width));
    const follow = (pointer) => {
      if (pointer.buttons !== 1) return;
      this.canvas.setPointerCapture(pointer.pointerId);
      const x = ((pointer.offsetX - MARGIN) / this.inner) * state.layout.width;
      state.pan(state.camera.project(x) - state.camera.width / 2, 0);
    };
    for (const type of ["pointerdown", "pointermove"]) this.canvas.addEventListener(type, follow);
  }

  /** Sorts the visible lanes' events into bars, by colour. */
  countEvents(layout, width) {
    const { state } = this;
    const count = Math.ceil(clamp(layout.width / Math.ceil((4 * layout.width) / width), 1, width));
    this.bars = Array.from({ length: count }, () => ({
      all: 0,
      undo: 0,
      maybe: 0,
      cause: 0,
      effect: 0,
      faint: 0,
      plain: 0,
    }));
    for (const row of layout.rows) {
      for (const event of row.events) {
        const bar = this.bars[Math.min(count - 1, Math.floor((layout.x(event) / layout.width) * count))];
        bar.all++;
        bar[state.role(event)]++;
        bar.alarm =
          bar.alarm === "error"
            ? bar.alarm
            : (state.events.urgency[event] > 0 && state.events.alarm(event)) || bar.alarm;
        bar.matches ||= state.matching[event];
      }
    }
    this.tallest = Math.max(...this.bars.map((bar) => bar.all));
  }

  draw(palette) {
    const { layout, camera, plan, flow, matches } = this.state;
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.inner = Math.max(1, width - 2 * MARGIN);
    this.count(layout, this.inner, flow ?? plan, matches);
    const context = blankCanvas(this.canvas);
    const fill = (colour, ...box) => Object.assign(context, { fillStyle: palette[colour] }).fillRect(...box);

    if (camera.scale > camera.fittingScale) {
      const [left, right] = [0, camera.width].map((x) => MARGIN + (camera.unproject(x) / layout.width) * this.inner);
      fill("span", left, 0, right - left, height);
      for (const side of [left, right]) fill("muted", Math.round(side), 0, 1, height);
    }
    const step = this.inner / this.bars.length;
    const thickness = Math.min(step - 1, 6);
    this.bars.forEach((bar, at) => {
      const left = Math.round(MARGIN + (at + 0.5) * step - thickness / 2);
      if (bar.alarm) fill(bar.alarm, left, 3, Math.round(thickness), 3);
      if (bar.matches) fill("match", left - 1, 2, thickness + 2, 4);
      // The square root keeps a quiet stretch visible beside a burst.
      const each = (Math.sqrt(bar.all / this.tallest) * (height - 14)) / bar.all;
      let top = height - 5;
      for (const role of ["undo", "maybe", "cause", "effect", "faint", "plain"].filter((it) => bar[it] > 0)) {
        top -= bar[role] * each;
        fill(role === "plain" ? "faint" : role, left, top, Math.round(thickness), bar[role] * each);
      }
    });
  }
}
