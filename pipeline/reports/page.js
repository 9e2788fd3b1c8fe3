// Plotly's own choice of buttons has one that uploads the figure.
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };

function unpack(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

async function draw(figures) {
  document.body.dataset.drawn = "no";
  for (const element of document.querySelectorAll(".figure")) {
    const figure = figures[element.id];
    element.hidden = !figure;
    if (figure?.layout.height) element.style.height = `${figure.layout.height}px`;
    // Plotly writes each zoom into the layout that it is given.
    if (figure) await Plotly.newPlot(element, figure.data, structuredClone(figure.layout), CONFIG);
  }
  document.body.dataset.drawn = "yes";
}

// An event is its row in the table, its two edges, and the two edges of its zoom.
function zoomOnClicks(views, choice, show) {
  const timeline = document.getElementById("timeline");
  const zoom = (event) => Plotly.relayout(timeline, { "xaxis.range": event.slice(3) });
  const rows = document.querySelectorAll("#events tbody tr");
  views.forEach((view, index) => {
    for (const event of view.timeline?.layout.meta.events ?? []) {
      const row = rows[event[0]];
      row.tabIndex = 0;
      row.addEventListener("keydown", ({ key }) => key === "Enter" && row.click());
      row.addEventListener("click", async () => {
        if (choice && choice.selectedIndex !== index - 1) {
          choice.selectedIndex = index - 1;
          await show();
        }
        await zoom(event);
        timeline.scrollIntoView({ block: "nearest" });
      });
    }
  });
  timeline.addEventListener("click", ({ target, clientX, detail }) => {
    if (detail > 1 || !target.classList.contains("nsewdrag")) return;
    const box = target.getBoundingClientRect();
    const [low, high] = timeline.layout.xaxis.range.map(asNumber);
    const pixel = (high - low) / box.width;
    const x = low + (clientX - box.left) * pixel;
    const distance = (event) => Math.max(event[1] - x, x - event[2], 0);
    const [nearest] = [...timeline.layout.meta.events].sort((a, b) => distance(a) - distance(b));
    if (nearest && distance(nearest) <= 6 * pixel) zoom(nearest);
  });
}

// After a zoom, Plotly gives a date as text, without its zone.
const asNumber = (x) => (typeof x === "string" ? Date.parse(x.includes(" ") ? `${x.replace(" ", "T")}Z` : x) : x);

(async () => {
  const library = document.createElement("script");
  library.textContent = await unpack("plotly");
  document.head.append(library);
  const views = JSON.parse(await unpack("figures"));
  // The first set of figures is always shown, and one of the others with it.
  const choice = document.getElementById("view");
  const show = () => draw({ ...views[0], ...views[1 + (choice?.selectedIndex ?? 0)] });
  choice?.addEventListener("change", show);
  if (document.getElementById("events")) zoomOnClicks(views, choice, show);
  await show();
})();
