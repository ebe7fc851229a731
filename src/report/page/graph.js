
const chainColour = (index) => `hsl(${(18 + index * 97) % 360} 80% 50%)`;

const isLinked = (node) => node.from.size + node.to.size > 0;

// The trace's links from a callback to one that it released, the most used first.
const linksOf = (trace) => [...trace.edges].sort((a, b) => b[2] - a[2])
  .map((edge) => edge.slice(0, 2).map((each) => trace.callbacks[each]))
  .filter(([, effect]) => !isParameterEvent(effect));

// The trace's nodes that ran or are on a chain, and the links between them, each with the first
// chain that it lies on.
function graphOf(trace) {
  const nodes = new Map();
  const stages = trace.chains.map(() => new Map());
  for (const { node: name, run, chains, process } of trace.callbacks) {
    if (!nodes.has(name)) nodes.set(name, { name, process, calls: 0, busy: 0, from: new Map(), to: new Set() });
    const node = nodes.get(name);
    node.calls += run.count;
    node.busy += run.count * run.mean;
    node.chain ??= chains[0]?.[0];
    for (const [chain, stage] of chains) stages[chain].set(stage, (stages[chain].get(stage) ?? new Set()).add(node));
  }
  const link = (from, to, chain) => {
    if (from === to) return;
    to.from.set(from, to.from.get(from) ?? chain);
    from.to.add(to);
  };
  const linked = new Set();
  for (const [cause, effect] of linksOf(trace)) {
    const shared = effect.chains.find(([chain, stage]) => cause.chains.some((each) => each[0] === chain && each[1] === stage - 1));
    link(nodes.get(cause.node), nodes.get(effect.node), shared?.[0]);
    linked.add(String(shared));
  }
  // A chain also goes on where no call released the next, as through a timer or the middleware.
  stages.forEach((members, chain) => members.forEach((later, stage) => {
    const [earlier] = members.get(stage - 1) ?? [];
    if (earlier && !linked.has(String([chain, stage]))) later.forEach((node) => link(earlier, node, chain));
  }));
  return [...nodes.values()].filter((node) => node.calls > 0 || node.chain !== undefined || isLinked(node));
}

// Puts each node in a column after those that feed it, and near their rows.
function arrange(nodes) {
  const placed = new Set();
  const place = (start) => {
    const queue = [start];
    for (const node of queue) {
      if (placed.has(node)) continue;
      node.column = Math.max(0, most([...node.from.keys()].map((each) => (each.column ?? -1) + 1)));
      placed.add(node);
      for (const next of node.to) if (--next.waiting === 0) queue.push(next);
    }
  };
  for (const node of nodes) node.waiting = node.from.size;
  nodes.filter((node) => node.from.size === 0).forEach(place);
  nodes.forEach(place); // What is left lies on or behind a cycle.
  for (const node of nodes) {
    if (node.from.size === 0 && node.to.size > 0) node.column = least([...node.to].map((each) => each.column)) - 1;
  }
  const columns = [];
  for (const node of nodes) (columns[node.column] ??= []).push(node);
  for (const column of columns.filter(Boolean)) {
    for (const node of column) {
      const rows = [...node.from.keys()].map((each) => each.row).filter((row) => row !== undefined);
      node.pull = (rows.length > 0 ? sum(rows, (row) => row) / rows.length : nodes.length) -
        (node.chain === undefined ? 0 : 2 * nodes.length);
    }
    column.sort((a, b) => a.pull - b.pull).forEach((node, row) => { node.row = row; });
  }
}

// Puts the nodes that have no link in rows under the others.
function arrangeAll(nodes) {
  const linked = nodes.filter(isLinked);
  arrange(linked);
  const columns = Math.max(traces.length > 1 ? 4 : 7, most(linked.map((node) => node.column + 1)));
  const firstRow = Math.max(0, most(linked.map((node) => node.row + 1.3)));
  nodes.filter((node) => !isLinked(node)).forEach((node, index) => {
    [node.column, node.row] = [index % columns, firstRow + Math.floor(index / columns)];
  });
}

// Returns the card, and a function that makes the nodes and links of a path stand out.
function graphCard(trace, onChoose) {
  const nodes = graphOf(trace);
  arrangeAll(nodes);
  const isRobot = trace.processes.length > 1;
  const [width, height, across, down] = isRobot ? [150, 36, 178, 52] : [124, 36, 148, 52];
  const left = (node) => 2 + node.column * across;
  const top = (node) => 2 + node.row * down;
  const links = nodes.flatMap((node) => [...node.from].map(([from, chain]) => {
    const [x1, y1, x2, y2] = [left(from) + width, top(from) + height / 2, left(node), top(node) + height / 2];
    // A long link runs in the gap under a row, or it would seem to end at the nodes that it passes.
    const lane = top(node) + (height + down) / 2;
    const bend = (across - width) / 2;
    const curve = (xa, ya, xb, yb) => `C${xa + bend} ${ya} ${xb - bend} ${yb} ${xb} ${yb}`;
    const route = node.column === from.column + 1 ? curve(x1, y1, x2, y2)
      : `${curve(x1, y1, x1 + 2 * bend, lane)}H${x2 - 2 * bend}${curve(x2 - 2 * bend, lane, x2, y2)}`;
    return svg("path", {
      d: `M${x1} ${y1}${route}`,
      "data-from": from.name,
      "data-to": node.name,
      class: from.process !== node.process && "remote",
      "marker-end": "url(#arrow)",
      style: chain !== undefined && `stroke:${chainColour(chain)};stroke-width:2.2`,
    });
  }));
  const boxes = nodes.map((node) => {
    const process = trace.processes[node.process];
    const onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      onChoose(node.name);
    };
    const place = `translate(${left(node)} ${top(node)})`;
    return svg("g", { transform: place, role: "button", tabindex: "0", onclick: () => onChoose(node.name), onkeydown },
      svg("title", {}, node.name, isRobot && ` in ${process.label}`),
      svg("rect", { width, height, rx: 6, style: node.chain !== undefined && `stroke:${chainColour(node.chain)}` }),
      svg("text", { class: "name", x: 6, y: 15 }, shortened(node.name, isRobot ? 23 : 18)),
      svg("circle", { cx: 10, cy: 26, r: 4, fill: nodeColour(node.name) }),
      svg("text", { x: 19, y: 30 }, shareText(node.busy / trace.span), isRobot && ` · ${shortened(process.name, 12)}`));
  });
  const showPath = (names) => {
    boxes.forEach((box, index) => box.setAttribute("aria-pressed", names.includes(nodes[index].name)));
    for (const link of links) {
      link.classList.toggle("picked", names.some((name, index) => name === link.dataset.from && names[index + 1] === link.dataset.to));
    }
  };
  const size = [Math.max(0, most(nodes.map(left))) + width + 2, Math.max(0, most(nodes.map(top))) + down];
  const arrow = svg("marker", { id: "arrow", markerUnits: "userSpaceOnUse", markerWidth: 6, markerHeight: 6, refX: 6, refY: 3 },
    svg("path", { d: "M0 0L6 3L0 6z" }));
  const card = html("div", { class: "card scrolls" },
    html("p", {}, tag(trace), trace.chains.map((chain, index) => [swatch(chainColour(index)), chain.name, "\u2003"])),
    svg("svg", { class: "graph", viewBox: `0 0 ${size.join(" ")}`, style: `max-width:${size[0]}px;min-width:${size[0] * 0.6}px` },
      arrow, links, boxes));
  return { card, showPath };
}
