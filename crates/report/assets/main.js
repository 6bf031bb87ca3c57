// Reads the data and starts the sections.

function main() {
  const data = JSON.parse(byId("data").textContent);
  const clock = new Clock(data.tickExponent);
  const chart = new Chart(data.signals, new View(Number(data.end)), clock);
  showNote(
    "signal-note",
    data.rows === 0 && "This run recorded no rows.",
    data.signals.some((signal) => signal.thinned) &&
      `Thinned: the marked plots keep only some of the ${grouped(data.rows)} rows, among them the highest ` +
        "and lowest of each stretch, so spikes still show. Every row is in signals.csv.",
    data.signalsLeftOut > 0 &&
      `Only the first ${grouped(data.signals.length)} signals are plotted, and ${grouped(data.signalsLeftOut)} are not.`,
  );
  listen(chart);
  showEvents(data, chart);
  showSlides(data, chart);
  showExchanges(data.exchanges, clock);
  chart.draw();
}

main();
