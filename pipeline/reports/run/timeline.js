// After a zoom, Plotly gives a date as text, without its zone.
const asNumber = (x) => (typeof x === "string" ? Date.parse(x.includes(" ") ? `${x.replace(" ", "T")}Z` : x) : x);
const timeline = document.getElementById("timeline");
const xRange = () => timeline.layout.xaxis.range.map(asNumber);
// The lines of the whole series, and the event whose own lines are drawn in their place.
let overview = [];
let shownEvent = null;

// The score's line comes first, and then one for each panel of readings.
const lineIndices = () => timeline.data.flatMap((trace, index) => (trace.meta?.isLine ? [index] : []));
const axisOf = (index) => `yaxis${timeline.data[index].yaxis?.slice(1) ?? ""}`;

function drawLines(event) {
  shownEvent = event;
  const own = event?.lines ?? [];
  const others = overview.slice(1).filter((line) => !own.some(({ name }) => name === line.name));
  const lines = [event?.score ?? overview[0], ...own, ...others].slice(0, overview.length);
  const each = (key) => lines.map((line) => line[key]);
  const titles = Object.fromEntries(lines.slice(1).map((line, panel) => [`annotations[${panel}].text`, line.name]));
  // Given new points, Plotly would guess the types of the axes again.
  const types = { "xaxis.type": timeline.layout.xaxis.type, "yaxis.type": timeline.layout.yaxis.type };
  const points = { x: each("x"), y: each("y"), name: each("name"), text: each("text") };
  return Plotly.update(timeline, points, { ...titles, ...types }, lineIndices());
}

// Each y axis spans what its line shows between the ends of the x axis.
function fitYAxes() {
  const [left, right] = xRange();
  const ranges = {};
  for (const index of lineIndices()) {
    const { x, y } = timeline.data[index];
    const isLog = timeline.layout[axisOf(index)].type === "log";
    let [low, high] = [Infinity, -Infinity];
    const crosses = (i) => x[i] < left && x[i + 1] > right;
    y.forEach((value, i) => {
      const isShown = (x[i] >= left && x[i] <= right) || crosses(i) || crosses(i - 1);
      if (!isShown || value === null || (isLog && value <= 0)) return;
      const height = isLog ? Math.log10(value) : value;
      [low, high] = [Math.min(low, height), Math.max(high, height)];
    });
    const margin = 0.07 * (high - low) || 0.07 * Math.abs(high) || 1;
    if (low <= high) ranges[`${axisOf(index)}.range`] = [low - margin, high + margin];
  }
  return Plotly.relayout(timeline, ranges);
}

function timelineDrawn() {
  overview = lineIndices().map((index) => ({ ...timeline.data[index] }));
  shownEvent = null;
  timeline.on("plotly_relayout", async (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis") || key === "yaxis.type")) return;
    const [left, right] = xRange();
    if (shownEvent && (left < shownEvent.zoom[0] - 1 || right > shownEvent.zoom[1] + 1)) await drawLines(null);
    await fitYAxes();
  });
}

async function zoomTo(event) {
  await drawLines(event);
  await Plotly.relayout(timeline, { "xaxis.range": [...event.zoom] });
}

// An event has its `table` and `row`, its `edges`, those of its `zoom`, and perhaps a `score` and `lines` of its own.
function zoomOnClicks(views, choice, show) {
  const rows = Object.fromEntries([...document.querySelectorAll(".events")].map((each) => [each.id, [...each.querySelectorAll("tbody tr")]]));
  views.forEach((view, index) => {
    for (const event of view.timeline?.layout.meta.events ?? []) {
      const row = rows[event.table][event.row];
      onActivation(row, async () => {
        if (choice && choice.selectedIndex !== index - 1) {
          choice.selectedIndex = index - 1;
          await show();
        }
        document.querySelector(".chosen")?.classList.remove("chosen");
        row.classList.add("chosen");
        await zoomTo(event);
        timeline.scrollIntoView({ block: "nearest" });
      });
    }
  });
  let pressedAt = null;
  timeline.addEventListener("mousedown", ({ clientX }) => (pressedAt = clientX), true);
  timeline.addEventListener("click", ({ target, clientX, detail }) => {
    if (detail > 1 || !target.classList.contains("nsewdrag") || Math.abs(clientX - pressedAt) > 3) return;
    const box = target.getBoundingClientRect();
    const [low, high] = xRange();
    const pixel = (high - low) / box.width;
    const x = low + (clientX - box.left) * pixel;
    const distance = ({ edges }) => Math.max(edges[0] - x, x - edges[1], 0);
    const [nearest] = [...timeline.layout.meta.events].sort((a, b) => distance(a) - distance(b));
    if (nearest && distance(nearest) <= 6 * pixel) zoomTo(nearest);
  });
}

addEventListener("figures", ({ detail }) => zoomOnClicks(detail.views, detail.choice, detail.show));
addEventListener("drawn", timelineDrawn);
