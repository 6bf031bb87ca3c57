// The plots together: their time axis, event marks and cursor.

/** Only one page of signals is ever decoded and drawn, however many there are. */
const PLOTS_PER_PAGE = 32;
const PIXELS_PER_TIME_LABEL = 72;
/** Closer together than this on average, events' lines would hide the plots, and only their marks are drawn. */
const PIXELS_PER_EVENT_LINE = 16;
/** How near the pointer must be, in pixels, for the cursor to go to an event or else to a row. */
const SNAP = { event: 5, row: 24 };
const MARK_HEIGHT = { discrete: 28, continuous: 37 };
const SIDE_SYMBOL = { discrete: "▼", continuous: "◆" };
const EVENTS_IN_READ_OUT = 4;

class Chart {
  constructor(signals, view, clock) {
    Object.assign(this, { view, clock, plots: [], events: [], slides: [], cursor: null, pending: false });
    const list = pager(byId("signal-pager"), PLOTS_PER_PAGE, (page) => {
      this.plots = page.map((signal) => new Plot(signal));
      const nothing = html("p", { class: "empty" }, signals.length ? "No signal matches." : "This run has no signals.");
      byId("plots").replaceChildren(...(page.length ? this.plots.map((plot) => plot.element) : [nothing]));
      this.redraw();
    });
    onFilter(byId("signal-filter"), (matches) => list(signals.filter(({ name }) => matches(name))));
    view.onChange = () => this.redraw();
    new ResizeObserver(() => this.redraw()).observe(byId("axis"));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
  }

  /** Takes the events to mark, in order of time. */
  mark(events) {
    this.events = events;
    this.redraw();
  }

  /** Draws once before the next frame, however often it is asked. */
  redraw() {
    if (!this.pending) requestAnimationFrame(() => this.draw());
    this.pending = true;
  }

  draw() {
    const { view } = this;
    this.pending = false;
    view.resize(byId("axis").clientWidth);
    // Reading all the sizes before any drawing costs one layout, instead of one for each plot.
    const heights = this.plots.map((plot) => plot.canvas.clientHeight);
    const colours = palette();
    const { marks, origin } = this.clock.axis(view.start, view.end, Math.max(view.width / PIXELS_PER_TIME_LABEL, 3));
    const eventMarks = this.eventMarks();
    this.drawAxis({ marks, origin }, eventMarks, colours);
    const eventLines = eventMarks.length * PIXELS_PER_EVENT_LINE <= view.width ? eventMarks : [];
    const gridLines = marks.map(({ time }) => view.toPixel(time));
    const frame = { view, colours, eventLines, gridLines, slides: this.slides };
    this.plots.forEach((plot, index) => plot.draw(frame, heights[index]));
    byId("zoom-reset").disabled = byId("zoom-out").disabled = view.isWhole;
    byId("zoom-in").disabled = view.limit === view.finest;
    this.setCursor(this.cursor);
  }

  /** The events in view: one at most for each side and pixel. */
  eventMarks() {
    const { events, view } = this;
    const marks = [];
    const taken = {};
    const first = partition(events.length, (index) => events[index].time < view.start);
    for (let index = first; index < events.length && events[index].time <= view.end; index++) {
      const [x, side] = [view.toPixel(events[index].time), events[index].side];
      if (taken[side] !== Math.floor(x)) marks.push({ x, side });
      taken[side] = Math.floor(x);
    }
    return marks;
  }

  drawAxis({ marks, origin }, eventMarks, colours) {
    const { view, clock } = this;
    const canvas = byId("axis");
    const context = freshContext(canvas, view.outerWidth, canvas.clientHeight);
    const [start, end] = [view.start, view.end].map((time) => clock.seconds(BigInt(Math.round(time))));
    canvas.setAttribute("aria-label", `Time from ${start} s to ${end} s`);
    context.fillStyle = colours.muted;
    context.textAlign = "right";
    if (this.events.length > 0) context.fillText("events", MARGIN.left - 8, 33);
    context.textAlign = "left";
    context.fillStyle = colours.ink;
    context.fillText(origin ?? "", 14, 12);
    const originEnd = origin ? 22 + context.measureText(origin).width : 0;
    for (const { time, label } of marks) {
      const [x, text] = [view.toPixel(time), origin ? `+${label}` : label];
      const { width } = context.measureText(text);
      context.fillStyle = colours.muted;
      if (x - width / 2 > originEnd) context.fillText(text, Math.min(x - width / 2, view.outerWidth - width - 2), 12);
      context.fillStyle = colours.border;
      context.fillRect(Math.floor(x), 21, 1, canvas.clientHeight);
    }
    for (const { x, side } of eventMarks) {
      const corners = side === "discrete" ? [[-4, -4], [4, -4], [0, 4]] : [[-4, 0], [0, -4.5], [4, 0], [0, 4.5]];
      context.fillStyle = colours[side];
      context.beginPath();
      for (const [right, down] of corners) context.lineTo(x + right, MARK_HEIGHT[side] + down);
      context.fill();
    }
  }

  eventsBefore(ticks) {
    return partition(this.events.length, (index) => this.events[index].ticks < ticks);
  }

  /** The ticks of the events, and those of the rows, that come just before `ticks` and next from there on. */
  around(ticks) {
    const next = this.eventsBefore(ticks);
    return {
      event: this.events.slice(Math.max(next - 1, 0), next + 1).map((event) => event.ticks),
      row: this.plots.flatMap((plot) => plot.series.around(ticks)),
    };
  }

  /** Puts the cursor at `pixel`, or at an event or row near it. */
  point(pixel) {
    const { view } = this;
    const time = view.toTime(pixel);
    const ticks = BigInt(Math.round(time));
    const distance = (other) => (Math.abs(Number(other) - time) / view.span) * view.width;
    const around = this.around(ticks);
    const nearest = (kind) =>
      around[kind]
        .filter((other) => this.inView(other) && distance(other) <= SNAP[kind])
        .sort((one, other) => distance(one) - distance(other))[0];
    this.setCursor(nearest("event") ?? nearest("row") ?? ticks);
  }

  /** Moves the cursor to the next row or event, forward (1) or back (-1), and the view with it. */
  step(direction) {
    const { view } = this;
    const from = this.inView(this.cursor) ? this.cursor : BigInt(Math.round(view.start + view.span / 2));
    const distance = (other) => Number(other - from) * direction;
    const [next] = Object.values(this.around(direction > 0 ? from + 1n : from))
      .flat()
      .filter((other) => distance(other) > 0)
      .sort((one, other) => distance(one) - distance(other));
    if (next === undefined) return;
    if (!this.inView(next)) view.show(Number(next), 0.5, view.span);
    this.setCursor(next);
  }

  inView(ticks) {
    return ticks !== null && Number(ticks) >= this.view.start && Number(ticks) <= this.view.end;
  }

  /** Shows the time, the events and every value at `ticks`; or nothing, for null. */
  setCursor(ticks) {
    this.cursor = ticks;
    const shown = this.inView(ticks);
    byId("cursor").hidden = !shown;
    if (shown) byId("cursor").style.left = `${Math.floor(this.view.toPixel(Number(ticks)))}px`;
    byId("cursor-time").textContent = shown ? this.clock.exact(ticks) : "Time";
    for (const plot of this.plots) plot.readOut.textContent = shown ? plot.series.describe(ticks) : "";
    const here = shown ? this.events.slice(this.eventsBefore(ticks), this.eventsBefore(ticks + 1n)) : [];
    const names = here.slice(0, EVENTS_IN_READ_OUT).map(({ side, name, value }) => {
      return html("span", { class: side }, `${SIDE_SYMBOL[side]} ${name}${value === null ? "" : `(${value})`}`);
    });
    const rest = here.length - names.length;
    byId("cursor-events").replaceChildren(...names, rest > 0 ? `and ${grouped(rest)} more` : "");
  }
}

