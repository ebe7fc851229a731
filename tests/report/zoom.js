// Added to the end of a report: zooms in step by step, and leaves in #seen how much each view drew.
{
  const pen = CanvasRenderingContext2D.prototype;
  const { fillRect } = pen;
  const strokes = [];
  pen.fillRect = function (...box) {
    ++strokes[strokes.length - 1];
    fillRect.apply(this, box);
  };
  for (let step = 0; step < 16; ++step) {
    strokes.push(0);
    find("#zoom-in").click();
  }
  const calls = sum(traces[0].threads, (thread) => thread.count);
  const pixels = timeline.rows.length * timeline.canvas.clientWidth;
  const chains = find("#chains").textContent;
  document.body.append(html("pre", { id: "seen" }, JSON.stringify({ calls, chains, pixels, strokes })));
}
