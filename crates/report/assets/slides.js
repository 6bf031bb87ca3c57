// The table of sliding motions.

const SLIDES_PER_PAGE = 25;
/** A click shows the motion, and this share of its length on either side. */
const SLIDE_MARGIN = 0.25;

function slideRow(chart, slide) {
  const row = html(
    "tr",
    { tabindex: 0 },
    html("td", { class: "time" }, chart.clock.exact(BigInt(slide.from))),
    html("td", { class: "time" }, slide.to === null ? "the end" : chart.clock.exact(BigInt(slide.to))),
    html("td", { class: "name", title: slide.boundary }, slide.boundary),
  );
  const zoom = () => {
    chart.view.show((slide.start + slide.end) / 2, 0.5, (1 + 2 * SLIDE_MARGIN) * (slide.end - slide.start));
    byId("signals").scrollIntoView();
  };
  row.addEventListener("click", () => getSelection().type === "Range" || zoom());
  row.addEventListener("keydown", ({ key }) => key === "Enter" && zoom());
  return row;
}

function showSlides(data, chart) {
  chart.slides = data.slides.map(([boundary, from, to]) => {
    return { boundary, from, to, start: Number(from), end: Number(to ?? data.end) };
  });
  byId("slides").hidden = chart.slides.length === 0;
  const list = pager(byId("slide-pager"), SLIDES_PER_PAGE, (page) => {
    byId("slide-rows").replaceChildren(...page.map((slide) => slideRow(chart, slide)));
  });
  list(chart.slides);
}
