"use strict";
// Draws a chart from report/web.py. Only the visible stretch is given to Plotly, thinned to a
// few points a pixel, so a million points stay quick and zooming in reveals every one.

const COLOURS = {
  series: "#3b6ea5", model: "#14866d", changepoint: "#d1342f", outlier: "#e08a00",
  silence: "#8a4fbf", resumed: "#14866d",
};
const MOST_POINTS = 3000;
const MOST_CHANGE_LINES = 200;

// Plotly reads a subset of HTML in every label.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

async function unpack(text) {
  const encoded = atob(text);
  const packed = new Uint8Array(encoded.length);
  for (let i = 0; i < packed.length; i++) packed[i] = encoded.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 8;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < 8; plane++) {
    for (let i = 0; i < count; i++) bytes[8 * i + plane] = planes[plane * count + i];
  }
  return new Float64Array(bytes.buffer);
}

function firstAtLeast(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Positions of the visible points, keeping each stretch's lowest and highest so spikes survive.
function visiblePoints(line, [from, to]) {
  const start = Math.max(firstAtLeast(line.x, from) - 1, 0);
  const end = Math.min(firstAtLeast(line.x, to) + 2, line.x.length);
  const width = Math.ceil((2 * (end - start)) / MOST_POINTS);
  const kept = [];
  for (let first = start; first < end; first += width) {
    let [low, high] = [first, first];
    for (let i = first + 1; i < Math.min(first + width, end); i++) {
      if (line.y[i] < line.y[low]) low = i;
      if (line.y[i] >= line.y[high]) high = i;
    }
    kept.push(Math.min(low, high));
    if (low !== high) kept.push(Math.max(low, high));
  }
  return kept;
}

class ChartView {
  constructor(element) {
    this.element = element;
    this.range = null;
    this.shown = 0;
  }

  async show(chart, { keepZoom = false } = {}) {
    const turn = ++this.shown;
    const panels = await Promise.all(chart.panels.map(async (panel) => ({
      ...panel,
      lines: await Promise.all(panel.lines.map(async (line) => ({
        ...line,
        x: await unpack(line.x),
        y: await unpack(line.y),
        extra: line.extra && await unpack(line.extra),
      }))),
    })));
    if (turn !== this.shown) return;
    this.chart = { ...chart, panels };
    if (!keepZoom) this.range = null;
    await this.draw();
    if (!this.listening) this.element.on("plotly_relayout", (change) => this.zoomed(change));
    this.listening = true;
  }

  // Shows about a hundred readings on either side of an event.
  focus(mark) {
    const { x } = this.chart.panels[0].lines[0];
    const at = (position) => x[Math.max(0, Math.min(position, x.length - 1))];
    this.range = [at(firstAtLeast(x, mark.x) - 100), at(firstAtLeast(x, mark.detected_x) + 100)];
    return this.draw();
  }

  zoomed(change) {
    const names = Object.keys(change).filter((name) => name.startsWith("xaxis"));
    if (names.length === 0) return;
    const read = (edge) => (this.chart.has_times ? Date.parse(isoOf(edge)) : edge);
    const isReset = names.some((name) => name.endsWith("autorange"));
    this.range = isReset ? null : this.element.layout.xaxis.range.map(read);
    this.draw();
  }

  // Plotly would read a number as the browser's local time; text it leaves alone.
  place(x) {
    return this.chart.has_times ? new Date(x).toISOString().slice(0, -1) : x;
  }

  draw() {
    const { panels, marks } = this.chart;
    const range = this.range ?? [-Infinity, Infinity];
    const visible = marks.filter((mark) => mark.detected_x >= range[0] && mark.x <= range[1]);
    const traces = panels.flatMap((panel, number) => [
      ...panel.lines.flatMap((line) => this.lineTraces(line, range)),
      ...this.markTraces(visible.filter((mark) => mark.panel === number)),
    ].map((trace) => ({ ...trace, yaxis: number ? `y${number + 1}` : "y" })));
    const named = new Set();
    for (const trace of traces.filter((each) => each.showlegend !== false)) {
      Object.assign(trace, { legendgroup: trace.name, showlegend: !named.has(trace.name) });
      named.add(trace.name);
    }
    const config = {
      responsive: true, displaylogo: false, doubleClick: "autosize", showSendToCloud: false,
      modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]],
    };
    const layout = this.layout(visible);
    this.element.style.height = `${layout.height}px`;
    return Plotly.react(this.element, traces, layout, config);
  }

  lineTraces(line, range) {
    const name = plain(line.name);
    if (line.style === "segments") {
      const gapped = (values) => values.flatMap((value, i) => (i % 2 ? [value, null] : [value]));
      const x = gapped(Array.from(line.x, (each) => this.place(each)));
      const isVisible = (i) => line.x[i | 1] >= range[0] && line.x[i & ~1] <= range[1];
      const y = gapped(Array.from(line.y, (each, i) => (isVisible(i) ? each : null)));
      return [{ name, x, y, mode: "lines", hoverinfo: "skip", line: { color: "#111", width: 1.5 } }];
    }
    const kept = visiblePoints(line, range);
    const x = kept.map((i) => this.place(line.x[i]));
    const base = { name, x, y: kept.map((i) => line.y[i]), mode: "lines", hoverinfo: "x+y" };
    const extra = line.extra && kept.map((i) => line.extra[i]);
    switch (line.style) {
      case "series":
        return [{ ...base, showlegend: false, line: { color: COLOURS.series, width: 1 } }];
      case "band": {
        const edge = { ...base, hoverinfo: "skip", line: { width: 0 } };
        const fill = { fill: "tonexty", fillcolor: "rgba(20,134,109,0.2)" };
        return [{ ...edge, showlegend: false }, { ...edge, ...fill, y: extra }];
      }
      case "cloud":
        return [{ ...base, mode: "markers", marker: { size: 3, color: "#333", opacity: extra } }];
      case "limit":
        return [{ ...base, line: { color: COLOURS.outlier, width: 1, dash: "dash" } }];
      default: {
        const shape = line.style === "step" ? "hv" : "linear";
        return [{ ...base, line: { color: COLOURS.model, width: 1.3, shape } }];
      }
    }
  }

  markTraces(marks) {
    const trace = (name, chosen, [x, y], marker) => {
      const stride = Math.ceil(chosen.length / MOST_POINTS);
      const drawn = chosen.filter((_, i) => i % stride === 0);
      return {
        name, marker, mode: "markers", hoverinfo: "text", cliponaxis: false,
        x: drawn.map((mark) => this.place(mark[x])),
        y: drawn.map((mark) => mark[y]),
        hovertext: drawn.map((mark) => plain(mark.text)),
      };
    };
    const ofType = (type) => marks.filter((mark) => mark.type === type);
    const detected = { symbol: "diamond", size: 7, color: "#fff", line: { color: COLOURS.changepoint, width: 1.5 } };
    return [
      ...["changepoint", "outlier", "silence", "resumed"].map((type) =>
        trace(type, ofType(type), ["x", "y"], { color: COLOURS[type], size: 7 })),
      trace("detected", ofType("changepoint"), ["detected_x", "detected_y"], detected),
    ].filter((each) => each.x.length);
  }

  layout(marks) {
    const { panels, has_times: hasTimes } = this.chart;
    const changes = marks.filter((mark) => mark.type === "changepoint");
    const layout = {
      height: 280 + 130 * panels.length,
      margin: { l: 70, r: 16, t: 30, b: 46 },
      font: { family: "system-ui, sans-serif", size: 12 },
      hovermode: "closest",
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      xaxis: {
        type: hasTimes ? "date" : "linear",
        title: { text: hasTimes ? "time (UTC)" : "index" },
        anchor: panels.length > 1 ? `y${panels.length}` : "y",
        zeroline: false,
        ...(this.range ? { range: this.range.map((x) => this.place(x)) } : { autorange: true }),
      },
      shapes: (changes.length > MOST_CHANGE_LINES ? [] : changes).map((mark) => ({
        type: "line", yref: "paper", y0: 0, y1: 1, x0: this.place(mark.x), x1: this.place(mark.x),
        layer: "below", line: { color: COLOURS.changepoint, width: 1 },
      })),
    };
    const total = panels.length + 1.5;
    panels.forEach((panel, number) => {
      const top = number ? 1 - (number + 1.5) / total - 0.035 : 1;
      const title = panel.title.length > 32 ? `${panel.title.slice(0, 31)}…` : panel.title;
      layout[number ? `yaxis${number + 1}` : "yaxis"] = {
        domain: [Math.max(1 - (number + 2.5) / total, 0), top],
        title: { text: plain(title) }, zeroline: false, fixedrange: true, automargin: true,
        ...(panel.limits ? { range: panel.limits } : { autorange: true }),
      };
    });
    return layout;
  }
}

// Plotly shortens an axis end such as "2020-03-16 08:00" as far as it can.
function isoOf(edge) {
  const full = "0000-01-01T00:00:00";
  return `${edge.replace(" ", "T")}${full.slice(edge.length)}Z`;
}
