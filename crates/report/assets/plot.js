// One signal's plot.

const LINE_WIDTH = 1.5;
/** With this many pixels for each point, the points get dots, which tell rows from the lines between them. */
const PIXELS_PER_DOT = 12;

/**
 * Draws a line through any number of points at a cost that only its width sets: all the points in one column
 * of pixels become one bar, from the highest to the lowest.
 */
class Pen {
  constructor(context) {
    this.context = context;
    this.column = null;
    context.beginPath();
  }

  to(x, y) {
    const { column, context } = this;
    if (column && x - column.left < 1) {
      column.top = Math.min(column.top, y);
      column.bottom = Math.max(column.bottom, y);
      column.x = x;
      column.y = y;
      return;
    }
    this.lift();
    // A line from a point to itself would not be drawn, and a lone point must show.
    context.moveTo(column ? column.x : x - 0.01, column ? column.y : y);
    context.lineTo(x, y);
    this.column = { left: x, top: y, bottom: y, x, y };
  }

  lift() {
    if (!this.column) return;
    const { left, x, top, bottom } = this.column;
    this.context.fillRect(left - LINE_WIDTH / 2, top, x - left + LINE_WIDTH, bottom - top);
    this.column = null;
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
    const caption = html("figcaption", {}, name, html("span", { class: "unit" }, signal.unit), this.remark, this.readOut);
    this.element = html("figure", { class: signal.held ? "plot held" : "plot" }, caption, this.canvas);
  }

  /** `frame` is what all plots share: the view, the colours, and the vertical lines of times and events. */
  draw(frame, height) {
    const { view, colours } = frame;
    const context = freshContext(this.canvas, view.outerWidth, height);
    const { low, high, whole, gaps } = this.survey(view);
    const scale = valueScale(low, high, height, whole);
    drawGrid(context, frame, scale, height);
    drawGaps(context, colours, gaps, height);
    context.strokeStyle = context.fillStyle = this.series.held ? colours.discrete : colours.continuous;
    this.drawLine(context, view, scale);
    this.drawDots(context, view, scale);
    const remarks = [
      scale.offset && `axis counts from ${scale.offset}`,
      this.series.thinned && "thinned",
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
    context.lineCap = "round";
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

