// Time as text. `ticks` and `femtos` are exact BigInts; a `time` is ticks as a float, for geometry only.

const SECOND = 10n ** 15n;
/** `steps` are the round distances between labels, for the units in which 1, 2, 5, 10… are not round. */
const UNITS = [
  { name: "fs", size: 1n },
  { name: "ps", size: 10n ** 3n },
  { name: "ns", size: 10n ** 6n },
  { name: "µs", size: 10n ** 9n },
  { name: "ms", size: 10n ** 12n },
  { name: "s", size: SECOND, steps: [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60] },
  { name: "min", size: 60n * SECOND, steps: [0.25, 0.5, 1, 2, 5, 10, 15, 30, 60] },
  { name: "h", size: 3600n * SECOND, steps: [0.25, 0.5, 1, 2, 3, 6, 12, 24] },
  { name: "d", size: 86400n * SECOND },
];

/** The largest unit that fits in `femtos`, except that hours read better up to two days. */
const unitFor = (femtos) => UNITS.findLast(({ name, size }) => femtos >= (name === "d" ? 2n * size : size));

/** The smallest of …, 0.5, 1, 2, 5, 10, … that is at least `least`. */
function roundStep(least) {
  const power = Number(`1e${Math.floor(Math.log10(least))}`);
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/** The exact decimal of `femtos / size`, where `size` is a power of ten. */
function decimal(femtos, size) {
  const fraction = String(size + (femtos % size)).slice(1).replace(/0+$/, "");
  return fraction ? `${femtos / size}.${fraction}` : String(femtos / size);
}

/** An exact duration as one would say it: "7 h 12 min 3.25 s", or "12.5 ms". */
function spoken(femtos) {
  if (femtos === 0n) return "0 s";
  const largest = unitFor(femtos);
  if (femtos < SECOND) return `${decimal(femtos, largest.size)} ${largest.name}`;
  const parts = [];
  for (const { name, size } of UNITS.toReversed()) {
    if (size <= SECOND || size > largest.size || femtos < size) continue;
    parts.push(`${femtos / size} ${name}`);
    femtos %= size;
  }
  if (femtos > 0n) parts.push(`${decimal(femtos, SECOND)} s`);
  return parts.join(" ");
}

class Clock {
  constructor(tickExponent) {
    this.tick = 10n ** BigInt(15 + tickExponent);
  }

  /** As in the CSV files. */
  seconds(ticks) {
    return decimal(ticks * this.tick, SECOND);
  }

  exact(ticks) {
    return spoken(ticks * this.tick);
  }

  /** One short number and its unit, marked if it is rounded. */
  brief(ticks) {
    if (ticks === 0n) return "0";
    const femtos = ticks * this.tick;
    const { name, size } = unitFor(femtos);
    const number = Number((Number(femtos) / Number(size)).toFixed(3));
    return `${(femtos * 1000n) % size === 0n ? "" : "≈ "}${number} ${name}`;
  }

  /**
   * At most about `most` round times from `start` to `end`, with their labels. These count from the
   * `origin`, the last whole larger unit, so that they stay short at any zoom.
   */
  axis(start, end, most) {
    const [from, to] = [BigInt(Math.ceil(start)) * this.tick, BigInt(Math.floor(end)) * this.tick];
    const unit = UNITS.findLast(({ size }) => size <= this.tick || 2n * size <= to - from);
    const least = Math.max(Number(to - from) / most, Number(this.tick)) / Number(unit.size);
    const units = (least > 0.1 && unit.steps?.find((step) => step >= least)) || roundStep(least);
    const step = (BigInt(Math.round(units * 1000)) * unit.size) / 1000n;
    const larger = UNITS[UNITS.indexOf(unit) + 1];
    const origin = larger ? from - (from % larger.size) : 0n;
    const marks = [];
    for (let offset = ((from - origin + step - 1n) / step) * step; origin + offset <= to; offset += step) {
      const label = decimal((offset * 1000n) / unit.size, 1000n);
      marks.push({ time: Number((origin + offset) / this.tick), label: `${label} ${unit.name}` });
    }
    return { marks, origin: origin > 0n ? spoken(origin) : null };
  }
}

