// One signal's plot.

const LINE_WIDTH = 1.5;
/** With this many pixels for each point, the points get dots, which tell rows from the lines between them. */
const PIXELS_PER_DOT = 12;
/** The cost of stroking a zigzag grows faster than its length, so a line is stroked in pieces. */
const COLUMNS_PER_STROKE = 16;

/**
 * Draws a line through any number of points at a cost that only its width sets. Of the points in one column of
 * pixels, it joins the first and the last; or, if others lie beyond those, it fills one bar over them all.
 */
class Pen {
  constructor(context) {
    this.context = context;
    this.column = null;
    /** The end of what is drawn so far; null after a gap. */
    this.tip = null;
    this.columnsDrawn = 0;
    context.beginPath();
  }

  to(x, y) {
    if (this.column && x - this.column.left >= 1) this.drawColumn();
    const column = (this.column ??= { left: x, first: y, right: x, last: y, top: y, bottom: y });
    column.top = Math.min(column.top, y);
    column.bottom = Math.max(column.bottom, y);
    column.right = x;
    column.last = y;
  }

  drawColumn() {
    const { context, tip } = this;
    const { left, first, right, last, top, bottom } = this.column;
    const isBar = bottom - top > Math.abs(last - first) + 1;
    // A line from a point to itself would not be drawn, and a lone point must show.
    if (!tip) context.moveTo(left - 0.01, first);
    // Tall strokes are slow, and the bars of a dense signal already touch.
    const touches = isBar && tip && left - tip.x < LINE_WIDTH;
    if (!touches) context.lineTo(left, first);
    if (isBar) {
      const [from, to] = touches ? [Math.min(top, tip.y), Math.max(bottom, tip.y)] : [top, bottom];
      context.fillRect(left - LINE_WIDTH / 2, from, right - left + LINE_WIDTH, to - from);
      context.moveTo(right, last);
    } else {
      context.lineTo(right, last);
    }
    this.tip = { x: right, y: last };
    this.column = null;
    if (++this.columnsDrawn % COLUMNS_PER_STROKE === 0) {
      context.stroke();
      context.beginPath();
      context.moveTo(right, last);
    }
  }

  lift() {
    if (this.column) this.drawColumn();
    this.tip = null;
  }

  finish() {
    this.lift();
    this.context.stroke();
  }
}

class Plot {
  constructor(signal) {
    this.series = new Series(signal);
    this.remark = html("span", { class: "remark" });
    this.readOut = html("output", { "aria-live": "off" });
    this.canvas = html("canvas", { role: "img", "aria-label": `${signal.name} over time` });
    const name = html("span", { class: "name", title: signal.name }, signal.name);
    const unit = signal.unit && html("span", { class: "unit" }, signal.unit);
    const caption = html("figcaption", {}, name, unit, this.remark, this.readOut);
    this.element = html("figure", { class: signal.held ? "plot held" : "plot" }, caption, this.canvas);
  }

  /** `frame` is what all plots share: the view, the colours, and the vertical lines of times and events. */
  draw(frame, height) {
    const { view, colours } = frame;
    const context = freshContext(this.canvas, view.outerWidth, height);
    const { low, high, whole, gaps } = this.survey(view);
    const scale = valueScale(low, high, height, whole);
    drawSlides(context, frame, height);
    drawGrid(context, frame, scale, height);
    drawGaps(context, colours, gaps, height);
    context.strokeStyle = context.fillStyle = this.series.held ? colours.discrete : colours.continuous;
    this.drawLine(context, view, scale);
    this.drawDots(context, view, scale);
    const [first, next] = this.series.range(view.start, view.end);
    const remarks = [
      scale.offset && `axis counts from ${scale.offset}`,
      this.series.thinned && (next - first < view.width ? "thinned: detail is missing at this zoom" : "thinned"),
      gaps.length > 0 && `red: ${[...new Set(gaps.map((gap) => formatValue(gap.value)))].join(", ")}`,
    ];
    this.remark.textContent = remarks.filter(Boolean).map((text) => `· ${text}`).join(" ");
  }

  /** The range of the finite values in view, and the stretches of the others, in pixels. */
  survey(view) {
    let [low, high, whole, inGap] = [Infinity, -Infinity, this.series.held, false];
    const gaps = [];
    this.series.walk(view.start, view.end, (time, value) => {
      if (Number.isFinite(value)) {
        if (value < low) low = value;
        if (value > high) high = value;
        whole &&= Number.isInteger(value);
      } else {
        const [x, last] = [view.toPixel(time), gaps.at(-1)];
        if (last && Object.is(last.value, value) && (inGap || x - last.right < 1)) last.right = x;
        else gaps.push({ left: x, right: x, value });
      }
      inGap = !Number.isFinite(value);
    });
    return { low, high, whole, gaps };
  }

  drawLine(context, view, scale) {
    context.lineWidth = LINE_WIDTH;
    context.lineCap = context.lineJoin = "round";
    const pen = new Pen(context);
    this.series.walk(view.start, view.end, (time, value) => {
      if (Number.isFinite(value)) pen.to(view.toPixel(time), scale.toPixel(value));
      else pen.lift();
    });
    pen.finish();
  }

  drawDots(context, view, scale) {
    const { times, values, held, length } = this.series;
    const [first, next] = this.series.range(view.start, view.end);
    if ((held && length > 1) || (next - first) * PIXELS_PER_DOT > view.width) return;
    for (let index = first; index < next; index++) {
      if (!Number.isFinite(values[index])) continue;
      context.beginPath();
      context.arc(view.toPixel(times[index]), scale.toPixel(values[index]), 2.25, 0, 2 * Math.PI);
      context.fill();
    }
  }
}

/** A pale band wherever the plant slides. Bands that overlap are darker. */
function drawSlides(context, { view, colours, slides }, height) {
  context.fillStyle = colours.continuous;
  context.globalAlpha = 0.08;
  for (const { start, end } of slides) {
    const [left, right] = [Math.max(start, view.start), Math.min(end, view.end)].map((time) => view.toPixel(time));
    if (right > left) context.fillRect(left, 0, right - left, height);
  }
  context.globalAlpha = 1;
}

function drawGrid(context, { view, colours, gridLines, eventLines }, scale, height) {
  context.fillStyle = colours.grid;
  for (const x of gridLines) context.fillRect(Math.floor(x), 0, 1, height);
  context.textAlign = "right";
  for (const { value, label } of scale.marks) {
    const y = scale.toPixel(value);
    context.fillStyle = colours.grid;
    context.fillRect(MARGIN.left, Math.floor(y), view.width, 1);
    context.fillStyle = colours.muted;
    context.fillText(label, MARGIN.left - 8, y, MARGIN.left - 10);
  }
  context.save();
  context.globalAlpha = 0.4;
  context.setLineDash([2, 3]);
  for (const { x, side } of eventLines) {
    context.strokeStyle = colours[side];
    context.beginPath();
    context.moveTo(Math.floor(x) + 0.5, 0);
    context.lineTo(Math.floor(x) + 0.5, height);
    context.stroke();
  }
  context.restore();
}

/** A band wherever the value is not finite, with a solid edge on the side that an infinity left by. */
function drawGaps(context, colours, gaps, height) {
  context.fillStyle = colours.alert;
  for (const { left, right, value } of gaps) {
    context.globalAlpha = right - left < 4 ? 0.45 : 0.14;
    context.fillRect(left - 1, 0, right - left + 2, height);
    context.globalAlpha = 1;
    if (!Number.isNaN(value)) context.fillRect(left - 3, value > 0 ? 0 : height - 3, right - left + 6, 3);
  }
}

