// What the pointer, the wheel, the keys and the buttons do to the chart.

/** A shorter drag, in pixels, is a click by an unsteady hand. */
const SHORTEST_DRAG = 5;
const ZOOM_STEP = 2;
const WHEEL_PIXELS_PER_DOUBLING = 200;
const WHEEL_PIXELS_PER_LINE = 30;

const pixelOf = (event) => event.clientX - byId("axis").getBoundingClientRect().left;
const onToolbar = (event) => event.target.closest(".toolbar") !== null;

function listenToPointer(chart, element) {
  const { view } = chart;
  const selection = byId("selection");
  let drag = null;
  const endDrag = () => {
    drag = null;
    selection.hidden = true;
  };
  const selected = (event) => [drag.from, pixelOf(event)].map((pixel) => view.toTime(pixel)).sort((one, other) => one - other);

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || onToolbar(event)) return;
    drag = { from: pixelOf(event), pans: event.shiftKey };
    element.setPointerCapture(event.pointerId);
    chart.point(drag.from);
  });
  element.addEventListener("pointermove", (event) => {
    if (drag?.pans) {
      view.pan(drag.from - pixelOf(event));
      drag.from = pixelOf(event);
    } else if (drag) {
      const [left, right] = selected(event).map((time) => view.toPixel(time));
      selection.hidden = right - left < SHORTEST_DRAG;
      Object.assign(selection.style, { left: `${left}px`, width: `${right - left}px` });
    }
    if (!onToolbar(event)) chart.point(pixelOf(event));
  });
  element.addEventListener("pointerup", (event) => {
    if (!selection.hidden) {
      const [start, end] = selected(event);
      view.show(start, 0, end - start);
      chart.setCursor(null);
    }
    endDrag();
  });
  element.addEventListener("pointercancel", endDrag);
  // A finger leaves as soon as it is lifted, and the values should stay to be read.
  element.addEventListener("pointerleave", (event) => event.pointerType === "touch" || chart.setCursor(null));
  element.addEventListener("dblclick", (event) => onToolbar(event) || view.reset());
}

/** A plain wheel is left to scroll the page. A pinch on a touchpad arrives as the wheel with Ctrl. */
function onWheel({ view }, event) {
  const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_PIXELS_PER_LINE;
  if (event.ctrlKey || event.metaKey) {
    view.zoom(2 ** ((-event.deltaY * unit) / WHEEL_PIXELS_PER_DOUBLING), view.toTime(pixelOf(event)));
  } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    view.pan((event.deltaX || event.deltaY) * unit);
  } else {
    return;
  }
  event.preventDefault();
}

function listen(chart) {
  const { view } = chart;
  const element = byId("chart");
  const zoom = (factor) => () => view.zoom(factor, chart.inView(chart.cursor) ? Number(chart.cursor) : undefined);
  const move = (direction) => (event) => (event.shiftKey ? chart.step(direction) : view.pan((direction * view.width) / 8));
  const keys = {
    "+": zoom(ZOOM_STEP),
    "=": zoom(ZOOM_STEP),
    "-": zoom(1 / ZOOM_STEP),
    0: () => view.reset(),
    Escape: () => view.reset(),
    ArrowLeft: move(-1),
    ArrowRight: move(1),
  };
  // The keys work wherever the focus is, unless it is in a text box or on something that scrolls sideways.
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("input, .scrolls")) return;
    if (!Object.hasOwn(keys, event.key)) return;
    keys[event.key](event);
    event.preventDefault();
  });
  byId("zoom-in").addEventListener("click", () => view.zoom(ZOOM_STEP));
  byId("zoom-out").addEventListener("click", () => view.zoom(1 / ZOOM_STEP));
  byId("zoom-reset").addEventListener("click", () => view.reset());
  element.addEventListener("wheel", (event) => onWheel(chart, event), { passive: false });
  listenToPointer(chart, element);
}

