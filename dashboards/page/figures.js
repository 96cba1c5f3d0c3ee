// Charts on the page. Each is drawn only while it is near the screen, which keeps updates quick.
import { h } from "./dom.js";

const latest = new Map(), near = new WeakSet(), drawn = new Map();
let onZoom = null;

const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) isIntersecting ? near.add(target) : near.delete(target);
  drawFigures(onZoom);
}, { rootMargin: "200px" });

export function figureGrid(figures) {
  return h("div", { class: "grid" }, figures.map((figure) => {
    latest.set(figure.title, figure);
    return h("figure", { class: "card", "data-key": figure.title },
      h("figcaption", {}, figure.title), h("div", { class: "chart", role: "img", "aria-label": figure.title }));
  }));
}

export function drawFigures(zoomed) {
  onZoom = zoomed;
  for (const element of drawn.keys()) {
    if (element.isConnected) continue;
    watcher.unobserve(element);
    Plotly.purge(element);
    drawn.delete(element);
  }
  for (const element of document.querySelectorAll(".chart")) {
    if (!drawn.has(element)) {
      drawn.set(element, null);
      watcher.observe(element);
    }
    const figure = latest.get(element.getAttribute("aria-label"));
    const inUse = drawn.get(element) && element.matches(":active");
    if (near.has(element) && drawn.get(element) !== figure && !inUse) {
      drawn.set(element, figure);
      drawChart(element, figure, (range) => onZoom(range));
    }
  }
}
