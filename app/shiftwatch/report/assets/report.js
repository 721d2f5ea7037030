"use strict";

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);
const chartView = new ChartView(byId("chart"));
const severalMonitors = new Set(report.series.map((series) => series.monitor)).size > 1;
const { monitor, ...columnsOfOneMonitor } = EVENT_COLUMNS;
const eventTable = new TableView(byId("events"), severalMonitors ? EVENT_COLUMNS : columnsOfOneMonitor, {
  onChoose: showEvent, empty: "No events.",
});

function nameOf(series) {
  return [severalMonitors || !series.key ? series.monitor : "", series.key].filter(Boolean).join(" / ");
}

async function showSeries(number) {
  byId("series").value = number;
  byId("chart-title").textContent = nameOf(report.series[number]);
  await chartView.show(report.series[number].chart);
}

async function showEvent(event) {
  const number = report.series.findIndex((each) => each.key === event.key && each.monitor === event.monitor);
  if (number < 0) return;
  await showSeries(number);
  const mark = chartView.chart.marks.find((each) => each.text.startsWith(`${event.type} at ${event.index}:`));
  if (mark) await chartView.focus(mark);
  byId("chart-title").scrollIntoView({ block: "nearest" });
}

function filterEvents() {
  const wanted = byId("filter").value.toLowerCase();
  eventTable.show(report.events.filter((event) =>
    [event.type, event.monitor, event.key, event.summary].some((text) => text.toLowerCase().includes(wanted))));
}

showFigures(byId("figures"), report.figures);
byId("series").append(...report.series.map((series, number) =>
  create("option", `${nameOf(series)} (${series.events} events)`, { value: number })));
byId("series").hidden = report.series.length < 2;
byId("series").onchange = (event) => showSeries(event.target.value);
byId("filter").oninput = filterEvents;
filterEvents();
if (report.series.length) showSeries(0);
