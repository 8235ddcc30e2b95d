"use strict";
const figures = JSON.parse(document.getElementById("figures").textContent);
const charts = [...document.querySelectorAll(".chart")];
const chooser = document.getElementById("chosen");
const logarithmic = document.getElementById("logarithmic");
// The width of A4 and of US Letter inside the page's margins.
const PAPER_WIDTH = 700;

function draw(chart, width) {
  if (chart.closest("[hidden]")) return;
  const { data, layout } = structuredClone(figures[chart.dataset.figure]);
  if (chart.dataset.figure === "wealth" && logarithmic?.checked === false) {
    layout.yaxis = { ...layout.yaxis, type: "linear", tickvals: null };
  }
  // On a touch screen, dragging must scroll the page and not zoom the chart.
  const touch = matchMedia("(pointer: coarse)").matches;
  const size = { width: width ?? chart.clientWidth, height: chart.clientHeight, dragmode: touch ? false : "zoom" };
  Plotly.react(chart, data, { ...layout, ...size }, { displayModeBar: false });
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const direction = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
  const cell = (row) => row.cells[heading.cellIndex];
  const numeric = [...body.rows].some((row) => "number" in cell(row).dataset);
  const compare = (a, b) => {
    if (!numeric) return direction * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    const blanksLast = ("number" in b.dataset) - ("number" in a.dataset);
    return blanksLast || direction * (a.dataset.number - b.dataset.number) || 0;
  };
  body.append(...[...body.rows].sort((a, b) => compare(cell(a), cell(b))));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
}

const drawAll = (width) => charts.forEach((chart) => draw(chart, width));
let drawnWidth = innerWidth;
let printing = false;
function showChosen() {
  for (const panel of document.querySelectorAll(".strategy")) {
    panel.hidden = panel.dataset.number !== chooser.value;
    panel.querySelectorAll(".chart").forEach((chart) => draw(chart));
  }
}
drawAll();
chooser?.addEventListener("change", showChosen);
logarithmic?.addEventListener("change", () => draw(document.querySelector("[data-figure=wealth]")));
addEventListener("resize", () => {
  if (printing || innerWidth === drawnWidth) return;
  drawnWidth = innerWidth;
  drawAll();
});
addEventListener("beforeprint", () => {
  printing = true;
  drawAll(PAPER_WIDTH);
});
addEventListener("afterprint", () => {
  printing = false;
  drawAll();
});
for (const heading of document.querySelectorAll(".sortable th")) heading.addEventListener("click", () => sortBy(heading));
