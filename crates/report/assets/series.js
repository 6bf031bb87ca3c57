// A signal's points, and what they say about any time.

/** The first index below `length` that is not `before`, which must be true up to some index only. */
function partition(length, before) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (before(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

function formatValue(value) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "NaN" : value > 0 ? "∞" : "−∞";
  const size = Math.abs(value);
  const text = size !== 0 && (size < 1e-4 || size >= 1e15) ? value.toExponential() : String(value);
  return text.replaceAll("-", "−").replace("e+", "e");
}

/** Whole numbers are shown whole, since they may be counts. */
const shortValue = (value) => formatValue(Number.isSafeInteger(value) ? value : rounded(value, 8));

function rounded(value, digits) {
  const near = Number(value.toPrecision(digits));
  return Number.isFinite(near) ? near : value;
}

class Series {
  constructor({ points, held, thinned }) {
    const text = atob(points);
    const bytes = new Uint8Array(text.length);
    for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
    this.bytes = new DataView(bytes.buffer);
    this.length = bytes.length / 16;
    this.times = new Float64Array(this.length);
    this.values = new Float64Array(this.length);
    for (let index = 0; index < this.length; index++) {
      this.times[index] = Number(this.ticks(index));
      this.values[index] = this.bytes.getFloat64(16 * index + 8, true);
    }
    this.held = held;
    this.thinned = thinned;
  }

  ticks(index) {
    return this.bytes.getBigUint64(16 * index, true);
  }

  countBefore(ticks) {
    return partition(this.length, (index) => this.ticks(index) < ticks);
  }

  /** The ticks of the last point before `ticks` and of the first one from there on, as far as they exist. */
  around(ticks) {
    const next = this.countBefore(ticks);
    return [next - 1, next].filter((index) => index >= 0 && index < this.length).map((index) => this.ticks(index));
  }

  /** The value as drawn at `time`, which lies between the points at `next - 1` and `next`. */
  between(next, time) {
    const [from, to] = [this.values[next - 1], this.values[next]];
    if (this.held || Object.is(from, to)) return from;
    const share = (time - this.times[next - 1]) / (this.times[next] - this.times[next - 1]);
    const value = from * (1 - share) + to * share;
    return Number.isFinite(value) ? value : undefined;
  }

  /** The read-out: a recorded value, the way through a jump, or an estimate that is marked as one. */
  describe(ticks) {
    const [first, next] = [this.countBefore(ticks), this.countBefore(ticks + 1n)];
    if (first < next) {
      const all = this.values.subarray(first, next);
      const way = Array.from(all.filter((value, index) => !Object.is(value, all[index - 1])), shortValue);
      return (way.length > 3 ? [way[0], "…", way.at(-1)] : way).join(" → ");
    }
    const value = next > 0 && next < this.length ? this.between(next, Number(ticks)) : undefined;
    if (value === undefined) return "";
    const known = !this.thinned && (this.held || Object.is(this.values[next - 1], this.values[next]));
    return known ? shortValue(value) : `≈ ${formatValue(rounded(value, 5))}`;
  }

  /** The indices of the first point from `start` on, and of the first one after `end`. */
  range(start, end) {
    return [
      partition(this.length, (index) => this.times[index] < start),
      partition(this.length, (index) => this.times[index] <= end),
    ];
  }

  /** Calls `visit(time, value)` for each corner of the line, cut off at `start` and `end`. */
  walk(start, end, visit) {
    const { times, values, held } = this;
    const [first, next] = this.range(start, end);
    const edge = (index, time) => {
      const value = index > 0 && index < this.length ? this.between(index, time) : undefined;
      if (value !== undefined) visit(time, value);
    };
    edge(first, start);
    for (let index = first; index < next; index++) {
      if (held && index > 0) visit(times[index], values[index - 1]);
      visit(times[index], values[index]);
    }
    edge(next, end);
  }
}

