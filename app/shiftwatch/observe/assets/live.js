"use strict";

const REFRESH_MS = 2000;
const byId = (id) => document.getElementById(id);
const chartView = new ChartView(byId("chart"));
const monitorTable = new TableView(byId("monitors"), {
  monitor: "monitor", topic: "topic", detector: "detector", keys: "keys", records: "records",
  changepoints: "changepoints", outliers: "outliers", dead_letters: "dead letters",
});
const keyTable = new TableView(byId("keys"), {
  key: "key", monitor: "monitor", partition: "partition", records: "records", last_time: "last time",
  state: "state",
}, { onChoose: choose, empty: "No such key on this worker.", limit: 10 });
const eventTable = new TableView(byId("events"), EVENT_COLUMNS, {
  onChoose: choose, empty: "None since this worker started.", limit: 20,
});
let chosen = null;
let previous = null;

async function fetchData(name, parameters = {}) {
  // The origin leaves out any credentials in the address, which fetch would refuse.
  const address = new URL(`data/${name}?${new URLSearchParams(parameters)}`, location.origin + location.pathname);
  const response = await fetch(address);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function refreshOverview() {
  const overview = await fetchData("overview");
  const total = (name) => overview.monitors.reduce((sum, monitor) => sum + monitor[name], 0);
  const now = { records: total("records"), at: performance.now() };
  const rate = previous && Math.max((1000 * (now.records - previous.records)) / (now.at - previous.at), 0);
  previous = now;
  byId("title").textContent = overview.app_id;
  byId("phase").textContent = `${overview.worker}: ${overview.phase}, ${overview.partitions} partitions`;
  showFigures(byId("figures"), {
    "records a second": rate === null ? "…" : Math.round(rate),
    "records behind": overview.lag,
    keys: total("keys"),
    changepoints: total("changepoints"),
    outliers: total("outliers"),
    "dead letters": total("dead_letters"),
  });
  monitorTable.show(overview.monitors);
  eventTable.show(overview.events);
  if (chosen === null && overview.events.length) chosen = overview.events[0];
}

function stateOf(row) {
  if (row.silent) return "silent";
  if (row.warm_up >= 1) return "watching";
  return `warming up, ${Math.floor(100 * row.warm_up)}%: needs ${row.warm_up_remaining}`;
}

async function refreshKeys() {
  const text = byId("search").value;
  const { keys, elsewhere } = await fetchData("keys", { text });
  if (text !== byId("search").value) return;
  keyTable.show(keys.map((row) => ({ ...row, state: stateOf(row) })));
  byId("elsewhere").textContent = elsewhere.map((place) =>
    `A key of exactly this name would be in partition ${place.partition} of ${place.topic}, owned by ${place.worker}`).join("; ");
}

async function refreshChart({ keepZoom = true } = {}) {
  if (chosen === null) return;
  const wanted = chosen;
  const { topic, monitor, key, partition } = wanted;
  const chart = await fetchData("series", { topic, monitor, key, partition });
  if (wanted !== chosen) return;
  byId("chart-section").hidden = false;
  byId("chart-title").textContent = `${monitor} / ${key || `partition ${partition}`}`;
  byId("chart-note").textContent = chart ? "" : "None of this key's values is among the latest that this worker read.";
  byId("chart").hidden = !chart;
  if (chart) await chartView.show(chart, { keepZoom });
}

async function choose(row) {
  chosen = row;
  await refreshChart({ keepZoom: false });
  byId("chart-section").scrollIntoView({ block: "nearest" });
}

async function refresh() {
  try {
    if (!document.hidden) {
      await refreshOverview();
      await Promise.all([refreshKeys(), refreshChart()]);
    }
  } catch (error) {
    byId("phase").textContent = `The worker is not answering (${error.message.trim()}). Trying again.`;
  }
  setTimeout(refresh, REFRESH_MS);
}

let typing = null;
byId("search").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(refreshKeys, 200);
};
refresh();
