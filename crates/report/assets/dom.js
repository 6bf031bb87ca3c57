// Building the page. Strings only ever become text nodes or attribute values, never markup.

const byId = (id) => document.getElementById(id);
const grouped = (number) => number.toLocaleString("en-US");
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS(byId("diagram").namespaceURI, tag), attributes, children);
const messageRow = (columns, text) => html("tr", {}, html("td", { class: "empty", colspan: columns }, text));

/** Shows the sentences that are not false, or hides the note if all are. */
function showNote(id, ...sentences) {
  byId(id).textContent = sentences.filter(Boolean).join(" ");
  byId(id).hidden = !byId(id).textContent;
}

/** Calls `apply` with a test of text against the search box, now and on every change. */
function onFilter(input, apply) {
  const run = () => {
    const words = input.value.toLowerCase().split(/\s+/);
    apply((text) => words.every((word) => text.toLowerCase().includes(word)));
  };
  input.addEventListener("input", run);
  run();
}

/** Fills `nav` with page buttons. Returns a function that takes a list, and passes its pages to `show`. */
function pager(nav, pageSize, show) {
  let items = [];
  let page = 0;
  const lastPage = () => Math.max(Math.ceil(items.length / pageSize) - 1, 0);
  const button = (text, name, target) => {
    const node = html("button", { "aria-label": `${name} page` }, text);
    node.addEventListener("click", () => turnTo(target()));
    return node;
  };
  const back = [button("«", "First", () => 0), button("‹", "Previous", () => page - 1)];
  const forward = [button("›", "Next", () => page + 1), button("»", "Last", lastPage)];
  const label = html("span", {});
  nav.append(...back, label, ...forward);

  function turnTo(target) {
    page = target;
    const first = page * pageSize;
    const shown = items.slice(first, first + pageSize);
    label.textContent = `${grouped(first + 1)}–${grouped(first + shown.length)} of ${grouped(items.length)}`;
    for (const node of back) node.disabled = page === 0;
    for (const node of forward) node.disabled = page === lastPage();
    nav.hidden = lastPage() === 0;
    show(shown);
  }
  return (list) => {
    items = list;
    turnTo(0);
  };
}

/** Clears a canvas, and returns its context, which then takes CSS pixels and draws on the screen's own. */
function freshContext(canvas, width, height) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  context.textBaseline = "middle";
  return context;
}

/** The style sheet's colours, in the scheme that is now in force. */
function palette() {
  const style = getComputedStyle(document.documentElement);
  const names = ["ink", "muted", "border", "grid", "continuous", "discrete", "alert"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

