
// The figures and histogram of `times`. Its axis also covers `others`, so that they compare.
function distribution(times, others, deadline) {
  if (times.count === 0) return html("p", {}, "None was recorded.");
  const [width, height, base, margin] = [360, 104, 86, 24];
  const perDecade = traces[0].binsPerDecade;
  const binOf = (time) => Math.log10(Math.max(time, 1)) * perDecade;
  const used = [times, ...others].flatMap((each) => each.bins.map(([bin]) => bin));
  if (deadline) used.push(Math.floor(binOf(deadline)));
  const [first, last] = [least(used) - 4, most(used) + 5];
  const x = (bin) => margin + ((bin - first) / (last - first)) * (width - 2 * margin);
  const tallest = most(times.bins.map(([, count]) => count));
  const edge = (bin) => timeText(bin === 0 ? 0 : 10 ** (bin / perDecade));

  const bars = times.bins.map(([bin, count]) => {
    // By the root of the count, or the rare slow calls would not show.
    const size = Math.max(2, Math.sqrt(count / tallest) * (base - 6));
    const box = { x: x(bin), y: base - size, width: (x(bin + 1) - x(bin)) * 0.9, height: size };
    return svg("rect", box, svg("title", {}, `${countText(count)} from ${edge(bin)} to ${edge(bin + 1)}`));
  });

  const ticks = [];
  for (let decade = 0, free = 0; decade * perDecade <= last; ++decade) {
    const digits = last - first > 2 * perDecade ? [1] : last - first > perDecade ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
    for (const time of digits.map((digit) => digit * 10 ** decade)) {
      const at = x(binOf(time));
      if (at < Math.max(margin, free) || at > width - margin) continue;
      const [size, unit] = unitOf(time);
      ticks.push(svg("line", { x1: at, x2: at, y2: base + 3 }),
        svg("text", { x: at, y: height - 3, "text-anchor": "middle" }, `${time / size} ${unit}`));
      free = at + 46;
    }
  }
  const limit = x(binOf(deadline));
  return [
    figures(["median", "p99", "max"].map((key) => [key, timeText(times[key]), deadline && times[key] > deadline])),
    svg("svg", { class: "histogram", viewBox: `0 0 ${width} ${height}`, role: "img" }, ticks, bars,
      svg("line", { x2: width, y1: base, y2: base }),
      deadline && svg("line", { class: "bad", x1: limit, x2: limit, y2: base })),
  ];
}
