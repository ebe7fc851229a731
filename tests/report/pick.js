// Added to the end of a report, after `wanted` has been set to some nodes: picks the path through
// them, the first with the mouse and the others with the keyboard, and leaves what it saw in #seen.
(async () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((element) => element.textContent);
  const press = (text) => all("#path button").find((button) => button.textContent === text).click();
  const box = (node) => all(".graph g").find((each) => `${each.firstChild.textContent} `.startsWith(`${node} `));
  const rows = () => all("#callbacks tbody tr").length;

  const seen = {
    overview: texts("#overview .card"),
    chains: texts("#chains .card .parts"),
    rows: timeline.rows.map(({ heading, label }) => [heading, label]),
    nodes: all(".graph g").length,
    remoteLinks: all(".graph .remote").map(({ dataset }) => [dataset.from, dataset.to]),
    callbacks: [rows()],
  };
  find("#silent input").click();
  seen.callbacks.push(rows());

  box(wanted[0]).dispatchEvent(new MouseEvent("click"));
  for (const node of wanted.slice(1)) {
    box(node).focus();
    document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
  }
  seen.text = find("#path pre").textContent;
  seen.remark = find("#path [role=status]").textContent;
  seen.picked = texts("#path .columns .card .parts");
  seen.passes = texts("#path .columns .heading p");
  seen.notes = texts("#chains .card > p, #path .columns .card > p");
  seen.worst = traces.map((trace) => chainAlong(trace, picker.path.map(({ name }) => name)).latency.max);
  seen.pressed = all(".graph [aria-pressed=true]").length;
  press("Show worst pass");
  seen.view = [timeline.from, timeline.to];

  // A browser gives its clipboard only to a real click.
  navigator.clipboard.writeText = (text) => Promise.resolve((seen.copied = text));
  press("Copy as chain");
  await null;

  const last = picker.path.at(-1).name;
  press("Remove last");
  seen.shorter = find("#path pre")?.textContent;
  if (seen.shorter) {
    press(last);
    seen.restored = find("#path pre").textContent;
    press("Clear");
  }
  seen.pressedAtEnd = all(".graph [aria-pressed=true]").length;
  document.body.append(html("pre", { id: "seen" }, JSON.stringify(seen)));
})();
