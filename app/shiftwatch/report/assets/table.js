"use strict";
// Sortable tables and headline figures. Text is only ever set as text.

function create(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function showFigures(element, figures) {
  element.replaceChildren(...Object.entries(figures).map(([label, figure]) => {
    const tile = create("div", label);
    tile.prepend(create("b", figure.toLocaleString("en")));
    return tile;
  }));
}

const EVENT_COLUMNS = {
  type: "type", monitor: "monitor", key: "key", index: "index", time: "time", summary: "what happened",
};

class TableView {
  // `columns` maps a row's property to its heading.
  constructor(element, columns, { onChoose = null, empty = "Nothing.", limit = 100 } = {}) {
    Object.assign(this, { element, columns, onChoose, empty, limit });
    Object.assign(this, { rows: [], sortedBy: null, descending: false });
  }

  show(rows) {
    const content = JSON.stringify(rows);
    this.rows = rows;
    // Redrawing would take away the reader's focus and selection.
    if (content !== this.content) this.draw();
    this.content = content;
  }

  sortBy(name) {
    this.descending = this.sortedBy === name && !this.descending;
    this.sortedBy = name;
    this.draw();
  }

  sorted() {
    const name = this.sortedBy;
    if (name === null) return this.rows;
    // Without its Z, a time sorts as text whether or not it has a fraction.
    const of = (row) => (name === "time" ? (row.time ?? "").replace("Z", "") : row[name] ?? "");
    const sign = this.descending ? -1 : 1;
    return [...this.rows].sort((a, b) => sign * ((of(a) > of(b)) - (of(a) < of(b))));
  }

  draw() {
    if (this.rows.length === 0) {
      this.element.replaceChildren(create("p", this.empty, { className: "faint" }));
      return;
    }
    const names = Object.keys(this.columns)
      .filter((name) => this.rows.some((row) => (row[name] ?? "") !== ""));
    const table = create("table");
    table.createTHead().insertRow().append(...names.map((name) => this.heading(name)));
    table.createTBody().append(...this.sorted().slice(0, this.limit).map((row) => this.line(row, names)));
    this.element.replaceChildren(table);
    if (this.rows.length > this.limit) {
      const label = `Show more of ${this.rows.length.toLocaleString("en")}`;
      this.element.append(create("button", label, { onclick: () => { this.limit *= 3; this.draw(); } }));
    }
  }

  heading(name) {
    const heading = create("th");
    heading.append(create("button", this.columns[name], { onclick: () => this.sortBy(name) }));
    if (name === this.sortedBy) heading.ariaSort = this.descending ? "descending" : "ascending";
    return heading;
  }

  line(row, names) {
    const line = create("tr");
    for (const name of names) {
      const text = String(row[name] ?? "");
      const cell = line.appendChild(create("td", text, { className: name, title: text }));
      if (name === "type") cell.dataset.type = text;
    }
    if (this.onChoose) {
      Object.assign(line, { className: "choosable", tabIndex: 0, onclick: () => this.onChoose(row) });
      line.onkeydown = (event) => event.key === "Enter" && this.onChoose(row);
    }
    return line;
  }
}
