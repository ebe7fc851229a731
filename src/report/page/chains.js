
// One call of a pass: a bar on the pass's time axis, and what it waited behind.
function hopRows(trace, chain, hop) {
  const shown = 6;
  const percent = (time) => `${(100 * time) / Math.max(1, chain.latency.max)}%`;
  const bar = (from, to, colour) =>
    html("span", { style: `left:${percent(from - chain.origin)};width:${percent(to - from)};background:${colour}` });
  const { name, node } = trace.callbacks[hop.callback];
  // A sender is always still running for a moment, which would bury what matters.
  const behind = hop.behind.filter(({ time }) => time * 200 >= chain.latency.max).map(({ callback, calls, time }) =>
    `${trace.callbacks[callback].name} (${calls > 1 ? `${calls} calls, ` : ""}${timeText(time)})`);
  const rest = behind.length > shown &&
    html("details", {}, html("summary", {}, `and ${behind.length - shown} more`), behind.slice(shown).join(", "));
  return [
    html("tr", {},
      html("td", { class: "text", title: name }, swatch(nodeColour(node)), name),
      html("td", {}, timeText(hop.start - hop.release)),
      html("td", {}, timeText(hop.end - hop.start)),
      html("td", {}, html("div", { class: "track" },
        bar(Math.max(hop.release, chain.origin), hop.start, "var(--wait)"), bar(hop.start, hop.end, nodeColour(node))))),
    behind.length > 0 && html("tr", {},
      html("td", { class: "text behind", colspan: 4 }, "behind ", behind.slice(0, shown).join(", "), rest)),
  ];
}

function chainCard(trace, chain, others, timeline) {
  if (!chain) return html("div", { class: "card" }, html("p", {}, tag(trace), "This trace has no such chain."));
  const { count, misses } = chain.latency;
  const deadline = chain.deadline === null ? "" : `; ${countText(misses)} over the deadline of ${timeText(chain.deadline)}`;
  return html("div", { class: "card" },
    html("div", { class: "heading" },
      html("h3", {}, tag(trace), chain.name),
      html("p", { class: misses > 0 && "bad" }, `${countText(count)} passes${deadline}`),
      count > 0 && html("button", { onclick: () => timeline.mark(trace, chain.worst) }, "Show worst pass")),
    count > 0 && html("div", { class: "parts" },
      html("div", {}, distribution(chain.latency, others.map((other) => other.latency), chain.deadline)),
      html("div", { class: "pass" }, html("table", {},
        html("tr", {}, html("th", { class: "text" }, `Worst pass, at ${timeText(chain.origin)}`),
          ["Waited", "Ran", timeText(chain.latency.max)].map((text) => html("th", {}, text))),
        chain.worst.map((hop) => hopRows(trace, chain, hop))))));
}

function showChains(timeline) {
  const pairs = [...paired("chains").values()];
  const rows = pairs.map((pair) => html("div", { class: "columns" },
    traces.map((trace, index) => chainCard(trace, pair[index], pair.filter(Boolean), timeline))));
  fill(find("#chains"), {}, rows.length > 0 ? rows : [
    html("p", { class: "card" }, "No chain was traced. Name one under “chains” in a schedule file."),
  ]);
}
