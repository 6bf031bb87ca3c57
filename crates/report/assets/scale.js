// A plot's value axis, for any finite floats.

/** A range below this share of its values is rounding noise, and is drawn flat. */
const FLAT_SHARE = 1e-14;
/** Below this, a range is too near the subnormal floats to be divided into steps. */
const FLAT_RANGE = 1e-300;
/** What fits in the margin. Longer labels are given as differences from an offset. */
const LABEL_LENGTH = 9;
/** Room for the line's width and for half a label, in pixels. */
const PADDING = 9;
const PIXELS_PER_LABEL = 16;

/** `value` to the precision of `step`, in the shorter notation. */
function valueLabel(value, step) {
  if (value === 0) return "0";
  const magnitude = (number) => Math.floor(Math.log10(Math.abs(number)) + 1e-9);
  const near = rounded(value, clamp(magnitude(value) - magnitude(step) + 1, 1, 17));
  const plain = formatValue(near);
  const scientific = near.toExponential().replaceAll("-", "−").replace("e+", "e");
  return plain.length > 6 && scientific.length < plain.length ? scientific : plain;
}

/** At most about `most` round values from `low` to `high`, and the step between them. */
function roundValues(low, high, most, whole) {
  // Dividing first keeps the range of any two finite floats finite.
  const step = Math.max(roundStep(high / most - low / most), whole ? 1 : 0);
  const values = [];
  for (let index = Math.ceil(low / step); index <= high / step; index++) values.push(index * step);
  return { values, step };
}

/**
 * Fits the values from `low` to `high` into `height` pixels. `whole` asks for whole labels only.
 * Returns `toPixel`, the labelled `marks`, and the `offset` that the labels count from, if any.
 */
function valueScale(low, high, height, whole) {
  if (low > high) return { toPixel: () => height / 2, marks: [] };
  if (high - low <= Math.max(FLAT_RANGE, Math.abs(high) * FLAT_SHARE)) {
    return { toPixel: () => height / 2, marks: [{ value: low, label: formatValue(rounded(low, 4)) }] };
  }
  const room = height - 2 * PADDING;
  const toPixel = (value) => PADDING + ((high / 2 - value / 2) / (high / 2 - low / 2)) * room;
  const most = Math.min(room / PIXELS_PER_LABEL, 8);
  const roomy = roundValues(low, high, most, whole);
  // It takes two labels to tell a scale.
  const { values, step } = roomy.values.length > 1 ? roomy : roundValues(low, high, 2 * most, whole);
  const marksFrom = (base) =>
    values.map((value) => ({ value, label: valueLabel(Math.round(value / step - base / step) * step, step) }));
  const marks = marksFrom(0);
  if (marks.every(({ label }) => label.length <= LABEL_LENGTH)) return { toPixel, marks };
  return { toPixel, marks: marksFrom(values[0]), offset: valueLabel(values[0], step) };
}

