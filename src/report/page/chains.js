
const hasTransport = (chain) => chain.worst.some((hop) => hop.transport > 0);

// One call of a pass: a bar on the pass's time axis, and what it waited behind.
function hopRows(trace, chain, hop, before) {
  const shown = 6;
  const percent = (time) => `${(100 * time) / Math.max(1, chain.latency.max)}%`;
  const bar = (from, to, colour) =>
    html("span", { style: `left:${percent(from - chain.origin)};width:${percent(to - from)};background:${colour}` });
  const callback = trace.callbacks[hop.callback];
  const { name, node } = callback;
  // A sender is always still running for a moment, which would bury what matters.
  const behind = obstaclesOf(trace, hop).filter(({ time }) => time * 200 >= chain.latency.max).map(({ callback, calls, time }) =>
    `${trace.callbacks[callback].name} (${calls > 1 ? `${calls} calls, ` : ""}${timeText(time)})`);
  const rest = behind.length > shown &&
    html("details", {}, html("summary", {}, `and ${behind.length - shown} more`), behind.slice(shown).join(", "));
  const stored = before && trace.callbacks[before.callback].node === node && hop.cause !== before.callback && hop.release > before.end &&
    `released ${timeText(hop.release - before.end)} after the call above had stored its data`;
  const process = trace.processes.length > 1 && html("span", { class: "faint" }, ` in ${trace.processes[callback.process].name}`);
  const remark = (...parts) => html("tr", {}, html("td", { class: "text behind", colspan: hasTransport(chain) ? 5 : 4 }, parts));
  return [
    html("tr", {},
      html("td", { class: "text", title: name }, swatch(nodeColour(node)), name, process),
      hasTransport(chain) && html("td", {}, hop.transport > 0 ? timeText(hop.transport) : "–"),
      html("td", {}, timeText(hop.start - hop.release)),
      html("td", {}, timeText(hop.end - hop.start)),
      html("td", {}, html("div", { class: "track" },
        hop.transport > 0 && bar(hop.release - hop.transport, hop.release, "var(--transport)"),
        bar(Math.max(hop.release, chain.origin), hop.start, "var(--wait)"), bar(hop.start, hop.end, nodeColour(node))))),
    stored && remark(stored),
    behind.length > 0 && remark("behind ", behind.slice(0, shown).join(", "), rest),
  ];
}

function chainCard(trace, chain, others, timeline) {
  if (!chain) return html("div", { class: "card" }, html("p", {}, tag(trace), "This trace has no such chain."));
  // A message from outside the pass was on its way beside the pass, and not as a part of it.
  chain.worst.forEach((hop, index) => {
    if (hop.cause !== chain.worst[index - 1]?.callback) hop.transport = 0;
  });
  const { count, misses } = chain.latency;
  const deadline = chain.deadline === null ? "" : `; ${countText(misses)} over the deadline of ${timeText(chain.deadline)}`;
  return html("div", { class: "card" },
    html("div", { class: "heading" },
      html("h3", {}, tag(trace), chain.name),
      html("p", { class: misses > 0 && "bad" }, `${countText(count)} passes${deadline}`),
      html("span", { class: "faint" }, "counted from release to end"),
      count > 0 && html("button", { onclick: () => timeline.mark(trace, chain.worst) }, "Show worst pass")),
    chain.receivers.filter((callback) => callback.unlinked > 0 && !isParameterEvent(callback)).map(({ name, unlinked, run }) =>
      html("p", {}, `Passes may be missing: ${countText(unlinked)} of ${countText(run.count)} calls of ${name} have no known sender.`)),
    count === 0 && html("p", {}, chain.reached === 0 ? "Its first stage had no call."
      : `No call of stage ${chain.reached + 1} of ${chain.stages} is linked to a pass of the stage before.`),
    count > 0 && html("div", { class: "parts" },
      html("div", {}, distribution(chain.latency, others.map((other) => other.latency), chain.deadline)),
      html("div", { class: "pass" }, html("table", {},
        html("tr", {}, html("th", { class: "text" }, `Worst pass, at ${timeText(chain.origin)}`),
          [hasTransport(chain) && "Transport", "Waited", "Ran", timeText(chain.latency.max)].filter(Boolean).map((text) => html("th", {}, text))),
        chain.worst.map((hop, index) => hopRows(trace, chain, hop, chain.worst[index - 1]))))));
}

function showChains(timeline) {
  const pairs = [...paired("chains").values()];
  const rows = pairs.map((pair) => html("div", { class: "columns" },
    traces.map((trace, index) => chainCard(trace, pair[index], pair.filter(Boolean), timeline))));
  fill(find("#chains"), {}, rows.length > 0 ? rows : [
    html("p", { class: "card" }, "No chain was traced. Pick a path in the graph, or name one under “chains” in a schedule file."),
  ]);
}
