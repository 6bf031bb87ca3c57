// The window of time that all plots share.

/** The room beside the plots, in pixels. The left holds the value labels. */
const MARGIN = { left: 68, right: 18 };
/** A float resolves 2^-52 of a time, so a window of 2^-40 of the run is still true to the pixel. */
const FINEST_SHARE = 2 ** -40;
const FEWEST_TICKS = 10;

class View {
  constructor(lastTime) {
    this.limit = Math.max(lastTime, 1);
    this.finest = Math.min(this.limit, Math.max(FEWEST_TICKS, this.limit * FINEST_SHARE));
    this.start = 0;
    this.end = this.limit;
    /** The width of a canvas, and that of the part between its margins. */
    this.outerWidth = 0;
    this.width = 1;
    this.onChange = () => {};
  }

  get span() {
    return this.end - this.start;
  }

  get isWhole() {
    return this.start === 0 && this.end === this.limit;
  }

  resize(outerWidth) {
    this.outerWidth = outerWidth;
    this.width = Math.max(outerWidth - MARGIN.left - MARGIN.right, 1);
  }

  toPixel(time) {
    return MARGIN.left + ((time - this.start) / this.span) * this.width;
  }

  toTime(pixel) {
    return this.start + clamp((pixel - MARGIN.left) / this.width, 0, 1) * this.span;
  }

  /** Shows `span` ticks, with `time` at `share` of the way across, as far as the run allows. */
  show(time, share, span) {
    span = clamp(span, this.finest, this.limit);
    this.start = clamp(time - share * span, 0, this.limit - span);
    this.end = this.start + span;
    this.onChange();
  }

  zoom(factor, time = this.start + this.span / 2) {
    this.show(time, (time - this.start) / this.span, this.span / factor);
  }

  pan(pixels) {
    this.show(this.start + (pixels / this.width) * this.span, 0, this.span);
  }

  reset() {
    this.show(0, 0, this.limit);
  }
}

