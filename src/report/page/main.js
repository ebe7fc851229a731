
function prepare(trace, index) {
  trace.letter = "AB"[index];
  trace.threads = trace.threads.map(unpack);
  for (const process of trace.processes) process.label = process.id ? `${process.name} (${process.id})` : process.name;
  const used = trace.threads.filter((thread) => thread.count > 0);
  trace.first = Math.min(0, least(used.map((thread) => thread.release[0])));
  trace.last = Math.max(0, most(used.map((thread) => thread.reach.at(-1))));
  trace.span = Math.max(1, trace.last - trace.first);
  addKeys(trace.callbacks);
  addKeys(trace.chains);
  trace.chains.forEach((chain, index) => {
    chain.receivers = trace.callbacks.filter((callback) => chain.isLinked && callback.chains.some(([on, stage]) => on === index && stage > 0));
  });
  for (const callback of trace.callbacks) nodeColour(callback.node);
}

function overviewCard(trace) {
  const misses = sum(trace.callbacks, (each) => each.response.misses) + sum(trace.chains, (each) => each.latency.misses);
  // Each executor has pools of its own, and most are alike.
  const pools = [...new Set(trace.pools.map(({ name, order, threads }) => `${name} (${order}, ${threads} thread${threads === 1 ? "" : "s"})`))];
  return html("div", { class: "card" },
    html("h3", {}, tag(trace), trace.file),
    figures([
      [trace.virtualTime ? "virtual time" : "real time", timeText(trace.last - trace.first)],
      ...(trace.processes.length > 1 ? [["processes", countText(trace.processes.length)]] : []),
      ["calls", countText(sum(trace.threads, (thread) => thread.count))],
      ["callbacks that ran", countText(trace.callbacks.filter((each) => each.run.count > 0).length)],
      ["load, of one core", shareText(sum(trace.threads, (thread) => thread.busy.at(-1)) / trace.span)],
      ["deadlines missed", countText(misses), misses > 0],
    ]),
    pools.length > 0 && html("p", {}, `Pools: ${pools.join(", ")}`),
    trace.gaps.map((gap) => html("p", { class: "bad" }, `Note: ${gap}.`)));
}

traces.forEach(prepare);
document.title = `${traces.map((trace) => trace.file).join(" and ")} – Tactus report`;
fill(find("#overview"), {}, traces.map(overviewCard));

const timeline = new Timeline(find("canvas"), (key) => table.choose(key));
const table = new CallbackTable(timeline);
find("#zoom-in").addEventListener("click", () => timeline.zoom(0.4));
find("#zoom-out").addEventListener("click", () => timeline.zoom(2.5));
find("#zoom-all").addEventListener("click", () => timeline.show(timeline.first, timeline.last));

showChains(timeline);
const graphs = traces.map((trace) => graphCard(trace, (node) => picker.choose(node)));
const picker = new PathPicker(timeline, (nodes) => graphs.forEach((graph) => graph.showPath(nodes)), (node) => {
  find("#filter").value = `${node} `;
  table.choose(null);
  find("#callbacks").scrollIntoView();
});
find("#path").before(...graphs.map((graph) => graph.card));
timeline.draw(); // The page may have gained a scroll bar.
