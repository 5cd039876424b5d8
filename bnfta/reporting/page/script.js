"use strict";
const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// Tables

function sortValue(cell) {
  const value = cell.dataset.value;
  return value === undefined ? null : Number(value.replace("inf", "Infinity"));
}

function sortBy(head) {
  const body = head.closest("table").tBodies[0];
  const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of head.parentNode.children) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const byText = new Intl.Collator(undefined, { numeric: true }).compare;
  const cells = [...body.rows].map((row) => row.cells[head.cellIndex]);
  cells.sort((a, b) => {
    const x = sortValue(a), y = sortValue(b);
    if (x === null && y === null) return sign * byText(a.textContent, b.textContent);
    // What has no value goes last either way.
    if (x === null || y === null) return x === null ? 1 : -1;
    return sign * ((x > y) - (x < y));
  });
  body.append(...cells.map((cell) => cell.parentNode));
}

for (const head of all("th")) head.addEventListener("click", () => sortBy(head));

// Sheets and zoom

const viewer = byId("viewer");
const sheets = all(".sheet");
const picture = () => viewer.querySelector(".shown svg");

function fit() {
  picture().style.width = `min(100%, ${picture().getAttribute("width")}px)`;
}

function zoom(factor) {
  const width = picture().getBoundingClientRect().width;
  picture().style.width = `${Math.max(200, width * factor)}px`;
  viewer.scrollLeft = (viewer.scrollLeft + viewer.clientWidth / 2) * factor - viewer.clientWidth / 2;
  viewer.scrollTop *= factor;
}

function show(sheet) {
  if (sheet.classList.contains("shown")) return;
  for (const other of sheets) other.classList.toggle("shown", other === sheet);
  byId("sheet").selectedIndex = sheets.indexOf(sheet);
  fit();
}

// Folding

function hideUnreached() {
  const arrows = all("[data-from]"), nodes = all("[data-node]");
  const folded = new Set(all("[data-node].folded").map((node) => node.dataset.node));
  const walk = (start, passes) => {
    const reached = new Set(start);
    for (const node of reached) {
      for (const { dataset } of arrows) if (dataset.into === node && passes(node)) reached.add(dataset.from);
    }
    return reached;
  };
  // A cause stays in sight while anything outside the folded parts still needs it.
  const under = new Map([...folded].map((node) => [node, walk([node], () => true)]));
  const hides = (a, b) => under.get(a).has(b) && !under.get(b)?.has(a);
  const outside = nodes.map((node) => node.dataset.node).filter((b) => ![...folded].some((a) => hides(a, b)));
  const shown = walk(outside, (node) => !folded.has(node));
  for (const node of nodes) node.classList.toggle("unreached", !shown.has(node.dataset.node));
  for (const arrow of arrows) {
    arrow.classList.toggle("unreached", folded.has(arrow.dataset.into) || !shown.has(arrow.dataset.into));
  }
}

function expandAll() {
  for (const part of all(".folded")) part.classList.remove("folded");
  hideUnreached();
}

// Search

let found = [], position = 0;

function mark(items) {
  for (const item of all(".match")) item.classList.remove("match");
  for (const item of items) item.classList.add("match");
}

function reveal(item) {
  show(item.closest(".sheet"));
  if (item.closest(".folded > [data-inputs], .unreached")) expandAll();
  item.scrollIntoView({ block: "nearest", inline: "center" });
}

function goTo(at) {
  position = at % (found.length || 1);
  const asked = byId("search").value.trim();
  byId("matches").value = found.length ? `${position + 1} of ${found.length}` : asked && "no match";
  if (found.length) reveal(found[position]);
}

function search() {
  const asked = byId("search").value.trim().toLowerCase();
  const holds = (item) => item.querySelector("title")?.textContent.toLowerCase().includes(asked);
  const named = (item) => item.dataset.item?.toLowerCase() === asked;
  found = asked ? all("[data-item], [data-from]").filter(holds).sort((a, b) => named(b) - named(a)) : [];
  mark(found);
  goTo(0);
}

viewer.addEventListener("click", (event) => {
  const item = event.target.closest("[data-item]");
  if (!item) return;
  if (item.dataset.to) {
    const target = viewer.querySelector(`[data-target="${item.dataset.to}"]`);
    mark([target]);
    reveal(target);
  } else if (item.parentNode.hasAttribute("data-gate")) {
    item.parentNode.classList.toggle("folded");
  } else if (viewer.querySelector(`[data-into="${item.dataset.node}"]`)) {
    item.classList.toggle("folded");
    hideUnreached();
  }
});
byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", (event) => event.key === "Enter" && goTo(position + 1));
byId("sheet").addEventListener("change", () => show(sheets[byId("sheet").selectedIndex]));
byId("zoom-in").addEventListener("click", () => zoom(1.3));
byId("zoom-out").addEventListener("click", () => zoom(1 / 1.3));
byId("fit").addEventListener("click", fit);
byId("expand").addEventListener("click", expandAll);
fit();
