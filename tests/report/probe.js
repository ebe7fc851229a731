// Added to the end of a report: uses the page as a reader would, and leaves what it saw in #seen.
{
  const all = (selector) => [...document.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((element) => element.textContent);
  const press = (text) => all("button").find((button) => button.textContent.startsWith(text))?.click();
  const names = () => texts("#callbacks tbody td:first-child");
  const canvas = document.querySelector("canvas");
  const box = () => canvas.getBoundingClientRect();
  const at = (time) => ({ clientX: box().left + timeline.x(time), clientY: box().top + 30 });

  const seen = {
    overview: texts("#overview .card"),
    chains: texts("#chains .card"),
    nodes: texts(".graph g title"),
    chainLinks: all(".graph > path[style]").length,
    bars: all(".histogram rect").length,
    headings: texts("#callbacks th"),
    byResponse: names(),
    markupFromNames: all("img, main script").length,
  };
  press("Callback");
  seen.byName = names();

  const whole = timeline.to - timeline.from;
  canvas.dispatchEvent(new WheelEvent("wheel", { ...at(205e6), deltaY: -200, ctrlKey: true }));
  seen.zoomed = (timeline.to - timeline.from) / whole;
  press("Show worst pass");
  seen.view = [timeline.from, timeline.to];
  const pixel = [timeline.x(205e6), Timeline.axis + 2].map((each) => each * devicePixelRatio);
  seen.opacity = canvas.getContext("2d").getImageData(...pixel, 1, 1).data[3];
  canvas.dispatchEvent(new PointerEvent("pointermove", at(205e6)));
  seen.tooltip = texts("#tooltip")[0];
  canvas.dispatchEvent(new MouseEvent("click", at(205e6)));
  seen.selected = texts("#selected h3");

  const filter = document.querySelector("#filter");
  filter.value = "LIDAR";
  filter.dispatchEvent(new Event("input"));
  seen.filtered = names();

  const output = document.body.appendChild(document.createElement("pre"));
  output.id = "seen";
  output.textContent = JSON.stringify(seen);
}
