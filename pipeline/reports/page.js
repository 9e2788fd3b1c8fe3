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
    // Plotly writes each change into the traces and the layout that it is given.
    if (figure) await Plotly.newPlot(element, structuredClone(figure.data), structuredClone(figure.layout), CONFIG);
  }
  dispatchEvent(new Event("drawn"));
  document.body.dataset.drawn = "yes";
}

(async () => {
  const library = document.createElement("script");
  library.textContent = await unpack("plotly");
  document.head.append(library);
  const views = JSON.parse(await unpack("figures"));
  // The first set of figures is always shown, and one of the others with it.
  const choice = document.getElementById("view");
  const show = () => draw({ ...views[0], ...views[1 + (choice?.selectedIndex ?? 0)] });
  choice?.addEventListener("change", show);
  dispatchEvent(new CustomEvent("figures", { detail: { views, choice, show } }));
  await show();
})();
