// The first exchanges on two time lines, after figure 1 of the canonical synchronization paper by Gheorghe,
// Bouchhima, Nicolescu and Boucheneb. Each tag has a column, since a microstep has no width in time.

const SHEET = { left: 108, right: 48, column: 104, height: 262, discrete: 66, continuous: 186 };
/** Arrows stop this short of a tag's dot, in pixels. */
const CLEARANCE = 7;
/** How much of an event's name fits under its column. The table below has all of it. */
const NAME_LENGTH = 15;

/** A tag as one BigInt that sorts as tags do. The first `Advance`, which has no `now`, comes before them all. */
const tagKey = (tag) => (tag ? (BigInt(tag[0]) << 32n) + BigInt(tag[1]) : -1n);
const hasStateEvent = ({ answer }) => answer === "StateEvent";
const answerStyle = ({ answer }) => (answer === "Reached" ? "continuous" : "alert");
const leftOutBefore = (exchanges, index) => exchanges[index].number - (exchanges[index - 1]?.number ?? 0) - 1;
const leftOutText = (count) => `${grouped(count)} exchange${count > 1 ? "s" : ""} left out`;

/** Every tag that an exchange names, in order, with its place on the sheet. */
function tagColumns(exchanges) {
  const tags = exchanges.flatMap(({ now, until, at }) => [now, until ?? at, at]);
  const sorted = [...new Map(tags.map((tag) => [tagKey(tag), tag]))].sort(([one], [other]) => Number(one - other));
  return new Map(sorted.map(([key, tag], index) => [key, { tag, x: SHEET.left + index * SHEET.column }]));
}

function arrow(style, [fromX, fromY], [toX, toY]) {
  const length = Math.hypot(toX - fromX, toY - fromY);
  if (length === 0) return "";
  const angle = (Math.atan2(toY - fromY, toX - fromX) * 180) / Math.PI;
  const tip = length - CLEARANCE;
  return svg(
    "g",
    { class: style, transform: `translate(${fromX} ${fromY}) rotate(${angle})` },
    svg("path", { d: `M${CLEARANCE} 0H${tip - 7}` }),
    svg("polygon", { points: `${tip},0 ${tip - 9},-4 ${tip - 9},4` }),
  );
}

/** An arrow between the time lines, with its number at `share` of the way. */
function contextSwitch(style, number, from, to, share) {
  const [x, y] = from.map((start, axis) => start + (to[axis] - start) * share);
  return svg(
    "g",
    { class: `switch ${style}` },
    arrow("", from, to),
    svg("circle", { class: "hollow", cx: x, cy: y, r: Math.max(10, 3 + 3.5 * String(number).length) }),
    svg("text", { x, y: y + 4 }, number),
  );
}

function stateEventMark(x, { events, eventsLeftOut }) {
  const y = SHEET.continuous;
  const letters = [...(events[0] ?? "state event")];
  const name = letters.length > NAME_LENGTH ? `${letters.slice(0, NAME_LENGTH - 1).join("")}…` : letters.join("");
  const others = events.length + eventsLeftOut - 1;
  return svg(
    "g",
    { class: "state-event alert" },
    svg("polygon", { points: `${x - 7},${y} ${x},${y - 8} ${x + 7},${y} ${x},${y + 8}` }),
    svg("text", { x, y: y + 54 }, name),
    svg("text", { x, y: y + 68 }, others > 0 ? `and ${grouped(others)} more` : ""),
  );
}

/** The paper's four arrows: hand over, run, hand back, follow. Before them, the announcement and its caption. */
function exchangeShapes(exchange, place, caption) {
  const { discrete, continuous } = SHEET;
  const [now, at, until] = [exchange.now, exchange.at, exchange.until ?? exchange.at].map(place);
  const lift = Math.min(24 + (until - now) / 8, 60);
  const arc = `M${now} ${discrete - 6}C${now} ${discrete - lift} ${until} ${discrete - lift} ${until} ${discrete - 6}`;
  return [
    exchange.until
      ? svg("path", { class: caption ? "promise alert" : "promise discrete", d: arc })
      : svg("text", { class: "muted", x: (now + at) / 2, y: discrete - 12 }, "no next event"),
    caption ? svg("text", { class: "alert", x: (now + until) / 2, y: discrete - 0.75 * lift - 9 }, caption) : "",
    until > at ? svg("path", { class: "promise muted", d: `M${at} ${continuous}H${until}` }) : "",
    contextSwitch("discrete", 2 * exchange.number - 1, [now, discrete], [now, continuous], 0.62),
    arrow("run continuous", [now, continuous], [at, continuous]),
    contextSwitch(answerStyle(exchange), 2 * exchange.number, [at, continuous], [now, discrete], 0.5),
    arrow("run discrete", [now, discrete], [at, discrete]),
  ];
}

/** A tag's two dots and its label. The dots are hollow if the tag was only announced. */
function columnShapes({ tag, x }, visited, clock) {
  const dot = (side) => svg("circle", { class: visited ? side : `${side} hollow`, cx: x, cy: SHEET[side], r: 4 });
  return [
    dot("discrete"),
    dot("continuous"),
    svg("text", { x, y: SHEET.continuous + 25 }, tag ? clock.brief(BigInt(tag[0])) : "start"),
    svg("text", { class: "muted", x, y: SHEET.continuous + 39 }, tag?.[1] ? `microstep ${tag[1]}` : ""),
  ];
}

function breakMark(x, count) {
  const cuts = [SHEET.discrete, SHEET.continuous].flatMap((y) => [
    svg("rect", { x: x - 4, y: y - 3, width: 8, height: 6 }),
    svg("path", { d: `M${x - 8} ${y + 8}l8 -16m0 16l8 -16` }),
  ]);
  const y = (SHEET.discrete + SHEET.continuous) / 2;
  const lines = [svg("text", { x, y: y - 3 }, grouped(count)), svg("text", { x, y: y + 11 }, "left out")];
  return svg("g", { class: "break muted" }, ...cuts, ...lines);
}

function drawDiagram(exchanges, clock) {
  const columns = tagColumns(exchanges);
  const place = (tag) => columns.get(tagKey(tag)).x;
  const visited = new Set(exchanges.flatMap(({ now, at }) => [tagKey(now), tagKey(at)]));
  const width = SHEET.left + (columns.size - 1) * SHEET.column + SHEET.right;
  const lanes = ["discrete", "continuous"].flatMap((side) => [
    svg("path", { class: "rail", d: `M${SHEET.left} ${SHEET[side]}H${width - 16}` }),
    svg("text", { class: `lane ${side}`, x: SHEET.left - 16, y: SHEET[side] + 4 }, side),
  ]);
  const breaks = exchanges.map(({ now }, index) => {
    const count = leftOutBefore(exchanges, index);
    return count > 0 ? breakMark(place(now) - SHEET.column / 2, count) : "";
  });
  // Arcs overlap after a state event, so only the first that is cut short has room for a caption.
  const cut = exchanges.find(({ until, at }) => until && tagKey(at) < tagKey(until));
  const caption = (exchange) => exchange === cut && `next event at ${clock.brief(BigInt(cut.until[0]))}: cut short`;
  filled(byId("diagram"), { width, height: SHEET.height, viewBox: `0 0 ${width} ${SHEET.height}` }, [
    ...lanes,
    ...breaks,
    ...exchanges.flatMap((exchange) => exchangeShapes(exchange, place, caption(exchange))),
    ...[...columns].flatMap(([key, column]) => columnShapes(column, visited.has(key), clock)),
    ...exchanges.filter(hasStateEvent).map((exchange) => stateEventMark(place(exchange.at), exchange)),
  ]);
}

function exchangeRow(exchange, clock) {
  const { number, now, until, answer, at, events, eventsLeftOut } = exchange;
  const when = ([ticks, microstep]) => clock.exact(BigInt(ticks)) + (microstep ? ` (microstep ${microstep})` : "");
  const cell = (style, step, message, text) =>
    html("td", {}, html("span", { class: `step ${style}` }, step), html("b", {}, message), ` ${text}`);
  const advance = `from ${now ? when(now) : "the start"}${until ? ` until ${when(until)}` : ", with no next event"}`;
  const names = events.join(", ") + (eventsLeftOut ? ` and ${grouped(eventsLeftOut)} more` : "");
  const reply = `${answer === "Reached" ? "" : "at "}${when(at)}${names && `: ${names}`}`;
  return html(
    "tr",
    {},
    cell("discrete", 2 * number - 1, "Advance", advance),
    cell(answerStyle(exchange), 2 * number, answer, reply),
  );
}

function showExchanges(exchanges, clock) {
  const rows = exchanges.flatMap((exchange, index) => {
    const count = leftOutBefore(exchanges, index);
    return [count > 0 ? messageRow(2, leftOutText(count)) : "", exchangeRow(exchange, clock)];
  });
  byId("exchange-rows").append(...(rows.length ? rows : [messageRow(2, "This run has no exchanges.")]));
  if (rows.length) drawDiagram(exchanges, clock);
  else byId("diagram").parentElement.hidden = true;
}

