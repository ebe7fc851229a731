
// The callbacks of all traces, one row for each name.
class CallbackTable {
  static page = 200; // Rows that are added at a time.

  constructor(timeline) {
    this.timeline = timeline;
    this.pairs = paired("callbacks");
    this.columns = CallbackTable.columns();
    this.sorted = this.columns.find((column) => column.title.startsWith("Response max"));
    this.descending = true;
    this.limit = CallbackTable.page;
    find("#filter").addEventListener("input", () => this.draw());
    const silent = [...this.pairs.values()].filter((pair) => !CallbackTable.hasRun(pair)).length;
    find("#silent").hidden = silent === 0;
    find("#silent").append(` Also the ${countText(silent)} that never ran`);
    find("#silent input").addEventListener("change", () => this.draw());
    find("#more").addEventListener("click", () => {
      this.limit *= 4;
      this.draw();
    });
    this.choose(null);
  }

  static hasRun(pair) { return pair.some((callback) => callback?.run.count > 0); }

  static columns() {
    const time = (title, times, key) => [title, (each) => (each[times].count > 0 ? each[times][key] : undefined), timeText];
    const compared = [
      ["Calls", (each) => each.run.count, countText],
      ["Load", (each, trace) => (each.run.count * each.run.mean) / trace.span, shareText],
      time("Wait max", "wait", "max"),
      time("Response max", "response", "max"),
      ["Misses", (each) => (each.deadline === null ? undefined : each.response.misses), countText],
    ];
    const all = traces.length > 1 ? compared : [
      ...(traces[0].processes.length > 1 ? [["Process", (each, trace) => trace.processes[each.process].label]] : []),
      ["Pool", (each, trace) => trace.pools[each.pool]?.name],
      ["Priority", (each) => each.priority, String],
      ...compared.slice(0, 2),
      time("Run mean", "run", "mean"), time("Run max", "run", "max"),
      time("Wait mean", "wait", "mean"), time("Wait p99", "wait", "p99"),
      ...compared.slice(2),
    ];
    return [
      { title: "Callback", value: (pair) => pair.find(Boolean).name },
      ...all.flatMap(([title, value, text]) => traces.map((trace, index) => ({
        title: traces.length > 1 ? `${title} ${trace.letter}` : title,
        value: (pair) => pair[index] && value(pair[index], trace),
        text,
      }))),
    ];
  }

  sortBy(column) {
    this.descending = column === this.sorted ? !this.descending : Boolean(column.text);
    this.sorted = column;
    this.draw();
  }

  compare(a, b) {
    const [x, y] = [a, b].map(this.sorted.value);
    if (x === undefined || y === undefined) return (x === undefined) - (y === undefined);
    return ((x > y) - (x < y)) * (this.descending ? -1 : 1);
  }

  row(pair) {
    const { key, node } = pair.find(Boolean);
    const onclick = () => {
      this.choose(key === this.timeline.chosen ? null : key);
      find("#selected").scrollIntoView({ block: "nearest" });
    };
    return html("tr", { class: key === this.timeline.chosen && "chosen", onclick }, this.columns.map((column, index) => {
      const value = column.value(pair);
      if (value === undefined) return html("td", {}, "–");
      if (!column.text) return html("td", { class: "text", title: value }, index === 0 && swatch(nodeColour(node)), value);
      return html("td", { class: column.title.startsWith("Misses") && value > 0 && "bad" }, column.text(value));
    }));
  }

  draw() {
    const wanted = find("#filter").value.toLowerCase();
    const withSilent = find("#silent input").checked;
    this.rows = [...this.pairs.values()]
      .filter((pair) => withSilent || CallbackTable.hasRun(pair))
      .filter((pair) => pair.find(Boolean).name.toLowerCase().includes(wanted))
      .sort((a, b) => this.compare(a, b));
    const direction = this.descending ? "descending" : "ascending";
    find("#callbacks table").replaceChildren(
      html("thead", {}, html("tr", {}, this.columns.map((column) =>
        html("th", { class: !column.text && "text", "aria-sort": column === this.sorted && direction },
          html("button", { onclick: () => this.sortBy(column) }, column.title))))),
      html("tbody", {}, this.rows.slice(0, this.limit).map((pair) => this.row(pair))));
    find("#more").hidden = this.rows.length <= this.limit;
    find("#more").textContent = `Show more of the ${countText(this.rows.length)}`;
  }

  // Follows one callback in the timeline, and shows its distributions; or else the top row's.
  choose(key) {
    this.timeline.chosen = key;
    this.timeline.draw();
    this.draw();
    const pair = this.pairs.get(key) ?? this.rows[0] ?? [];
    find("#selected").replaceChildren(...pair.map((callback, index) =>
      callback ? this.card(traces[index], callback, pair.filter(Boolean)) : html("div")));
  }

  card(trace, callback, others) {
    const parts = { wait: "Wait: release to start", run: "Run: start to end", response: "Response: release to end" };
    return html("div", { class: "card" },
      html("div", { class: "heading" },
        html("h3", {}, tag(trace), callback.name),
        html("p", {}, callback.deadline !== null && `deadline ${timeText(callback.deadline)}\u2003`,
          callback.unlinked > 0 && `${countText(callback.unlinked)} of its calls have no known sender`),
        callback.run.count > 0 &&
          html("button", { onclick: () => this.timeline.mark(trace, [callback.worst]) }, "Show worst call")),
      html("div", { class: "parts" }, Object.entries(parts).map(([part, title]) =>
        html("div", {}, html("p", {}, title),
          distribution(callback[part], others.map((other) => other[part]), part === "response" && callback.deadline)))));
  }
}
