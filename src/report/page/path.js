
function selectorOf({ name, node, kind }) {
  // JSON's quotation is also YAML's.
  const scalar = (text) => (/^\/[\w/]*$/.test(text) ? text : JSON.stringify(text || "*"));
  const what = name.slice(`${node} ${kind} `.length);
  return `{node: ${scalar(node)}, ${kind}: ${kind === "timer" ? what : scalar(what)}}`;
}

function chainNameOf(path) {
  const word = ({ node }) => node.split("/").at(-1).replace(/\W/g, "_").slice(0, 60);
  return `${word(path[0])}_to_${word(path.at(-1))}`;
}

const chainText = (path) =>
  `chains:\n  ${chainNameOf(path)}:\n    path:\n${path.map((callback) => `      - ${selectorOf(callback)}\n`).join("")}`;

// A path that the reader picks in the graph: its latency, and its text for a schedule file.
// As in a schedule, one stage stands for all callbacks of one name.
class PathPicker {
  constructor(timeline, onChange, onList) {
    Object.assign(this, { timeline, onChange, onList });
    const called = traces.flatMap((trace) => trace.callbacks.filter((callback) => callback.run.count > 0));
    this.callbacks = new Map(called.map((callback) => [callback.name, callback]));
    this.released = new Map([...this.callbacks.values()].map((callback) => [callback, new Set()]));
    for (const [cause, effect] of traces.flatMap(linksOf)) {
      this.released.get(this.callbacks.get(cause.name))?.add(this.callbacks.get(effect.name));
    }
    this.show([]);
  }

  // The callbacks of a node, those first that release the most others.
  of(node) {
    return [...this.released.keys()].filter((callback) => callback.node === node)
      .sort((a, b) => this.released.get(b).size - this.released.get(a).size || b.run.count - a.run.count);
  }

  // What a callback releases, and what in its node may pass on the data that it stores.
  after(callback) {
    const passesOn = (other) => mayReadStored(other) && (other.kind !== "topic" || this.released.get(other).size > 0);
    return [...new Set([...this.released.get(callback), ...this.of(callback.node).filter(passesOn)])];
  }

  // The shortest way from one of `paths` to `node`, of those that rely the least on stored data.
  extend(paths, node) {
    const seen = new Set(paths.flatMap((path) => path.slice(0, -1)));
    const queue = paths.map((path) => ({ path, stored: 0 }));
    while (queue.length > 0) {
      const { path, stored } = queue.sort((a, b) => a.stored - b.stored || a.path.length - b.path.length).shift();
      const last = path.at(-1);
      if (last.node === node) return path;
      if (seen.has(last)) continue;
      seen.add(last);
      for (const next of this.after(last).filter((each) => !seen.has(each))) {
        queue.push({ path: [...path, next], stored: stored + (this.released.get(last).has(next) ? 0 : 1) });
      }
    }
    return null;
  }

  // Leads the path on to `node`, or else starts a new one there.
  choose(node) {
    const [first] = this.path;
    if (this.path.at(-1)?.node === node) return;
    const starts = this.isStartOpen ? this.of(first.node).map((callback) => [callback]) : [this.path];
    const path = first && this.extend(starts, node);
    const remark = first && !path && `No traced call leads from ${this.path.at(-1).node} to ${node}, so a new path begins.`;
    this.show(path || this.of(node).slice(0, 1), { isStartOpen: !path, remark });
  }

  // While the start is open, the path may yet begin with another callback of its first node.
  show(path, { isStartOpen = false, remark } = {}) {
    const panel = find("#path");
    const hadFocus = panel.contains(document.activeElement);
    this.path = path;
    this.isStartOpen = isStartOpen && path.length > 0;
    this.onChange(path.map((callback) => callback.node));
    panel.replaceChildren(...(path.length > 0 ? [this.controls(remark), this.latency()] : [
      html("p", { class: "card", tabindex: "-1" },
        "To see the latency of a path, choose its first node and then its last, with the mouse or with Tab and Enter."),
    ]));
    if (hadFocus) panel.firstChild.focus({ preventScroll: true });
  }

  controls(remark) {
    const { path } = this;
    const { node } = path.at(-1);
    const choices = (title, callbacks, before) => {
      const fresh = callbacks.filter((callback) => !path.includes(callback));
      return fresh.length > 0 && html("div", { class: "choices" }, title, fresh.map((callback) =>
        html("button", { onclick: () => this.show([...before, callback]) }, callback.name)));
    };
    const text = html("pre", {}, chainText(path));
    const status = html("p", { role: "status" }, remark);
    const copy = async () => {
      getSelection().selectAllChildren(text);
      try {
        await navigator.clipboard.writeText(text.textContent);
        status.textContent = "Copied. Add a priority or a deadline beside “path”.";
      } catch {
        status.textContent = "The browser refused the clipboard. The text is selected, so copy it with the keyboard.";
      }
    };
    return html("div", { class: "card", tabindex: "-1" },
      html("div", { class: "heading" },
        html("h3", {}, "Picked path"), status,
        html("button", { onclick: copy }, "Copy as chain"),
        html("button", { onclick: () => this.show(path.slice(0, -1)) }, "Remove last"),
        html("button", { onclick: () => this.show([]) }, "Clear"),
        html("button", { onclick: () => this.onList(node) }, `List callbacks of ${shortened(node, 24)}`)),
      text,
      path.length === 1 && choices("Start instead with", this.of(node), []),
      choices("Go on with", this.after(path.at(-1)), path));
  }

  latency() {
    const names = this.path.map((callback) => callback.name);
    const chains = traces.map((trace) => ({ name: chainNameOf(this.path), ...chainAlong(trace, names) }));
    return html("div", { class: "columns" }, traces.map((trace, index) => chainCard(trace, chains[index], chains, this.timeline)));
  }
}
