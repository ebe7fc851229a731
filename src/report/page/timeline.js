
// One row for each thread. Of several processes only the threads that ran something have one.
function rowsOf(trace) {
  const isRobot = trace.processes.length > 1;
  // Each executor has a worker for spin_some and the like, which most programs never use.
  const threads = trace.threads.filter((thread) => thread.count > 0 || (!isRobot && thread.name !== "caller"));
  const processOf = (thread) => trace.processes[thread.process];
  threads.sort((a, b) => processOf(a).name.localeCompare(processOf(b).name) || a.process - b.process);
  // Every executor calls its first pool "default", so the nodes have to tell them apart.
  const needsNodes = isRobot || new Set(threads.map((thread) => thread.name)).size < threads.length;
  const letter = traces.length > 1 ? `${trace.letter}: ` : "";
  return threads.map((thread, index) => {
    const nodes = needsNodes ? nodesOf(trace, thread) : [];
    const more = nodes.length > 1 ? ` +${nodes.length - 1}` : "";
    const name = shortened(thread.name, 20) + (nodes.length > 0 ? ` · ${shortened(nodes[0], 22)}${more}` : "");
    const { label } = processOf(thread);
    return {
      trace, thread,
      heading: isRobot && thread.process !== threads[index - 1]?.process ? letter + shortened(label, 30) : "",
      label: isRobot ? name : letter + name,
      details: [isRobot && label, `thread ${thread.name}`, nodes.join(", ")].filter(Boolean).join("\n"),
    };
  });
}

// Draws a few things for each pixel, so a million calls cost no more than a thousand.
class Timeline {
  static axis = 22;
  static font = "11px system-ui, sans-serif";

  constructor(canvas, onChoose) {
    this.canvas = canvas;
    this.rows = traces.flatMap(rowsOf);
    const pen = canvas.getContext("2d");
    const widthOf = (part, font) => {
      pen.font = font;
      return Math.max(0, most(this.rows.map((row) => (row[part] ? pen.measureText(row[part]).width + 12 : 0))));
    };
    this.indent = widthOf("heading", `bold ${Timeline.font}`);
    this.gutter = Math.max(150, this.indent + widthOf("label", Timeline.font));
    // Browsers refuse a canvas that is very tall.
    this.rowHeight = Math.min(this.rows.length > 20 ? 19 : this.rows.length > 6 ? 26 : 44, 8000 / this.rows.length);
    this.first = least(traces.map((trace) => trace.first));
    this.last = Math.max(this.first + 1000, most(traces.map((trace) => trace.last)));
    this.chosen = null; // The key of the callback that stands out.
    this.marked = { calls: [] };
    this.listen(onChoose);
    this.show(this.first, this.last);
  }

  get scale() { return Math.max(1, this.canvas.clientWidth - this.gutter) / (this.to - this.from); }
  x(time) { return this.gutter + (time - this.from) * this.scale; }
  time(x) { return this.from + (x - this.gutter) / this.scale; }

  show(from, to) {
    const span = Math.min(Math.max(to - from, 100), this.last - this.first);
    this.from = Math.min(Math.max(from, this.first), this.last - span);
    this.to = this.from + span;
    this.draw();
  }

  zoom(factor, centre = (this.from + this.to) / 2) {
    if ((this.to - this.from) * factor < 100) return;
    this.show(centre - (centre - this.from) * factor, centre + (this.to - centre) * factor);
  }

  pan(pixels) { this.show(this.from + pixels / this.scale, this.to + pixels / this.scale); }

  // Zooms to `calls` of `trace`, and outlines them.
  mark(trace, calls) {
    this.marked = { trace, calls };
    const [from, to] = [calls[0].release, calls.at(-1).end];
    this.show(from - (to - from) * 0.15, to + (to - from) * 0.15);
    this.canvas.scrollIntoView({ block: "nearest" });
  }

  rowAt({ offsetY }) { return this.rows[Math.floor((offsetY - Timeline.axis) / this.rowHeight)]; }

  callAt(event) {
    const [row, { offsetX }] = [this.rowAt(event), event];
    if (!row || offsetX < this.gutter) return null;
    const { trace, thread } = row;
    let index = search(thread.reach, this.time(offsetX));
    if (!(thread.start[index] <= this.time(offsetX))) index = search(thread.reach, this.time(offsetX - 2));
    if (!(thread.start[index] <= this.time(offsetX + 2))) return null;
    const [release, start, end] = [thread.release, thread.start, thread.end].map((each) => each[index]);
    return { callback: trace.callbacks[thread.callback[index]], release, start, end };
  }

  listen(onChoose) {
    const tooltip = find("#tooltip");
    let drag = null;
    fill(this.canvas, {
      onpointerdown: (event) => { drag = { x: event.clientX, moved: false }; },
      onpointerleave: () => { tooltip.hidden = true; },
      onpointermove: (event) => {
        if (drag && event.buttons && (drag.moved || Math.abs(event.clientX - drag.x) > 3)) {
          this.pan(drag.x - event.clientX);
          drag = { x: event.clientX, moved: true };
        }
        const call = this.callAt(event);
        const row = event.offsetX < this.gutter && this.rowAt(event);
        tooltip.hidden = !call && !row;
        if (tooltip.hidden) return;
        tooltip.textContent = row ? row.details : `${call.callback.name}\nstarted at ${(call.start / 1e9).toFixed(6)} s\n` +
          `waited ${timeText(call.start - call.release)}, ran ${timeText(call.end - call.start)}`;
        tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - 440))}px`;
        tooltip.style.top = `${event.clientY + 16}px`;
      },
      onclick: (event) => drag?.moved || onChoose(this.callAt(event)?.callback.key ?? null),
      ondblclick: (event) => this.zoom(0.25, this.time(event.offsetX)),
      onwheel: (event) => {
        if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(event.deltaY / 250), this.time(event.offsetX));
        else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX);
        else return;
        event.preventDefault();
      },
      onkeydown: ({ key }) => {
        if (key === "+" || key === "-") this.zoom(key === "+" ? 0.5 : 2);
        if (key === "ArrowLeft" || key === "ArrowRight") this.pan(key === "ArrowLeft" ? -100 : 100);
      },
    }, []);
    addEventListener("resize", () => this.draw());
  }

  draw() {
    const { canvas } = this;
    const height = Timeline.axis + this.rows.length * this.rowHeight;
    canvas.style.height = `${height}px`;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = Timeline.font;
    pen.textBaseline = "middle";
    const style = getComputedStyle(canvas);
    const colour = (name) => style.getPropertyValue(`--${name}`);
    this.drawAxis(pen, colour, height);
    this.rows.forEach((row, index) => {
      pen.save();
      pen.translate(0, Timeline.axis + index * this.rowHeight);
      pen.fillStyle = colour("line");
      if (row.heading) pen.fillRect(0, -2, canvas.clientWidth, 1);
      pen.fillStyle = colour("ink");
      pen.fillText(row.label, this.indent, this.rowHeight * 0.4);
      this.drawCalls(pen, colour, row);
      pen.globalAlpha = 1;
      pen.fillStyle = colour("ink");
      pen.font = `bold ${Timeline.font}`;
      pen.fillText(row.heading, 0, this.rowHeight * 0.4);
      pen.restore();
    });
    this.drawPass(pen, colour, height);
  }

  // A dashed line from each marked call to the release of the next.
  drawPass(pen, colour, height) {
    const { trace, calls } = this.marked;
    const y = (call) => Timeline.axis + this.rowHeight *
      (0.75 + this.rows.findIndex((row) => row.trace === trace && hasCall(row.thread, call)));
    pen.beginPath();
    pen.rect(this.gutter, 0, this.canvas.clientWidth, height);
    pen.clip();
    pen.beginPath();
    calls.slice(1).forEach((call, index) => {
      pen.moveTo(this.x(Math.min(calls[index].end, call.release - call.transport)), y(calls[index]));
      pen.lineTo(this.x(call.release), y(call) + 4);
    });
    pen.setLineDash([3, 2]);
    pen.strokeStyle = colour("ink");
    pen.stroke();
  }

  drawAxis(pen, colour, height) {
    const wanted = 120 / this.scale;
    const decade = 10 ** Math.floor(Math.log10(wanted));
    const step = decade * [1, 2, 5, 10].find((digit) => digit * decade >= wanted);
    const [size, unit] = unitOf(this.to);
    const decimals = Math.max(0, Math.ceil(Math.log10(size / step)));
    const first = Math.ceil(this.from / step);
    for (let i = 0; i * step <= this.to - this.from; ++i) {
      const time = (first + i) * step;
      pen.fillStyle = colour("line");
      pen.fillRect(Math.round(this.x(time)), 0, 1, height);
      pen.fillStyle = colour("faint");
      pen.fillText(`${(time / size).toFixed(decimals)} ${unit}`, this.x(time) + 4, 8);
    }
  }

  drawCalls(pen, colour, { trace, thread }) {
    const { from, scale } = this;
    const [right, height] = [this.canvas.clientWidth, this.rowHeight * 0.75];
    const x = (time) => this.gutter + Math.max(0, Math.min((time - from) * scale, right));
    const [accent, ink] = [colour("accent"), colour("ink")];
    for (let i = search(thread.reach, from); i < thread.count && thread.start[i] <= this.to; ) {
      const left = x(thread.start[i]);
      const pixel = Math.floor(left);
      let next = search(thread.start, from + (pixel + 1 - this.gutter) / scale);
      if (x(thread.end[next - 1]) - x(thread.start[next - 1]) >= 1) --next;
      if (next > i + 1) {
        // Many calls in one pixel: its height shows how busy the thread was.
        const share = Math.min(1, (thread.busy[next] - thread.busy[i]) * scale);
        const size = Math.max(2, share * height);
        pen.globalAlpha = 0.7;
        pen.fillStyle = accent;
        pen.fillRect(pixel, height - size, 1, size);
        i = next;
        continue;
      }
      const callback = trace.callbacks[thread.callback[i]];
      const width = Math.max(1, x(thread.end[i]) - left);
      const isMarked = this.marked.trace === trace && this.marked.calls.some(
        (call) => call.start === thread.start[i] && call.callback === thread.callback[i]);
      const isChosen = callback.key === this.chosen;
      pen.globalAlpha = this.chosen === null || isChosen || isMarked ? 1 : 0.3;
      pen.fillStyle = nodeColour(callback.node);
      pen.fillRect(left, 0, width > 4 ? width - 1 : width, height);
      pen.fillStyle = "#10151c";
      if (width > 36) pen.fillText(shortened(callback.node, Math.floor(width / 7)), left + 3, height / 2, width - 6);
      pen.fillStyle = pen.strokeStyle = ink;
      if (isMarked) pen.strokeRect(left, 0.5, width, height - 1);
      if (isMarked || isChosen) pen.fillRect(x(thread.release[i]), height + 3, left - x(thread.release[i]), 2);
      ++i;
    }
  }
}
