// The event table.

const EVENTS_PER_PAGE = 25;
/** A click shows at most this share of the run, and less where events are dense. */
const CLOSE_UP_SHARE = 1 / 20;
/** How many events on either side a close-up may take in. */
const CLOSE_UP_NEIGHBOURS = 8;

function readEvents({ events, eventKinds }) {
  return events
    .map(([index, [digits, microstep], kind, value]) => {
      const [side, name] = eventKinds[kind];
      return { number: index + 1, ticks: BigInt(digits), time: Number(digits), microstep, side, name, value };
    })
    .sort((one, other) => Number(one.ticks - other.ticks));
}

function zoomToEvent(chart, event) {
  const { view, events } = chart;
  const index = events.indexOf(event);
  const reaches = [events[index - CLOSE_UP_NEIGHBOURS], events[index + CLOSE_UP_NEIGHBOURS]]
    .map((other) => 2 * Math.abs(other?.time - event.time))
    .filter((span) => span > 0);
  view.show(event.time, 0.5, Math.min(view.limit * CLOSE_UP_SHARE, ...reaches));
  chart.setCursor(event.ticks);
  byId("chart").focus({ preventScroll: true });
  byId("signals").scrollIntoView();
}

function eventRow(chart, event) {
  const cell = (style, text) => html("td", { class: style }, text);
  const row = html(
    "tr",
    { tabindex: 0 },
    cell("number muted", grouped(event.number)),
    cell("time", chart.clock.exact(event.ticks)),
    html("td", { class: "name", title: event.name }, event.name),
    cell("number", event.value ?? ""),
    cell(event.side, `${SIDE_SYMBOL[event.side]} ${event.side}`),
    cell("number seconds", chart.clock.seconds(event.ticks)),
    cell("number", event.microstep),
  );
  // A drag that selects a time, to copy it, also ends in a click.
  row.addEventListener("click", () => getSelection().type === "Range" || zoomToEvent(chart, event));
  row.addEventListener("keydown", ({ key }) => key === "Enter" && zoomToEvent(chart, event));
  return row;
}

function showEvents(data, chart) {
  const events = readEvents(data);
  showNote(
    "event-note",
    events.length < data.eventCount &&
      `Thinned: the table and the marks have ${grouped(events.length)} of the ${grouped(data.eventCount)} events: ` +
        "the first, the last, the rare ones and an even sample of the rest. All are in events.csv.",
  );
  const list = pager(byId("event-pager"), EVENTS_PER_PAGE, (page) => {
    const nothing = messageRow(7, events.length ? "No event matches." : "This run has no events.");
    byId("event-rows").replaceChildren(...(page.length ? page.map((event) => eventRow(chart, event)) : [nothing]));
  });
  onFilter(byId("event-filter"), (matches) => {
    const chosen = events.filter(({ name, side }) => matches(`${name} ${side}`));
    list(chosen);
    chart.mark(chosen);
  });
}

