function onActivation(element, act) {
  element.tabIndex = 0;
  element.addEventListener("keydown", ({ key }) => key === "Enter" && element.click());
  element.addEventListener("click", act);
}

// Numbers sort as numbers, and before any text such as "missed".
function compareCells(a, b) {
  const [x, y] = [a, b].map((text) => (text.trim() ? Number(text.replaceAll(",", "")) : NaN));
  return Number.isNaN(x) - Number.isNaN(y) || (Number.isNaN(x) ? a.localeCompare(b, "en", { numeric: true }) : x - y);
}

function sortOnClicks(table) {
  const headers = [...table.querySelectorAll("th")];
  headers.forEach((header, column) =>
    onActivation(header, () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headers) other.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const text = (row) => row.cells[column].textContent;
      table.tBodies[0]?.append(...[...table.tBodies[0].rows].sort((a, b) => sign * compareCells(text(a), text(b))));
    }),
  );
}

document.querySelectorAll(".events table").forEach(sortOnClicks);

// A narrow page may break a name such as ridge_forecaster after an underscore, in place of cutting the table off.
for (const header of document.querySelectorAll("th")) {
  header.replaceChildren(...header.textContent.split(/(?<=_)/).flatMap((part) => [part, document.createElement("wbr")]));
}
