// Asks the monitor once a second, and shows the view that the address names.
import { alertsView } from "./alerts.js";
import { Refused, Unanswered, gainAccess, get } from "./api.js";
import { h, keepingFocus, patch } from "./dom.js";
import { drawFigures } from "./figures.js";
import { badge, count, exactly } from "./format.js";
import { loopView, zoomTo } from "./loop.js";
import { overview } from "./overview.js";

const EVERY_MS = 1000;
const VIEWS = { "": overview, loop: loopView, alerts: alertsView };
const [header, banner, view] = ["header", "banner", "view"].map((id) => document.getElementById(id));
let timer, round = 0, lastStatus = null, shownAddress = null;

function showHeader(status, name) {
  const standing = ["alarm", "warning", "notice"].filter((priority) => status.standing[priority]);
  const tab = (target, ...content) => h("a", { href: `#${target}`, "aria-current": name === target && "page" }, content);
  const down = status.links.filter((link) => link.problem).length;
  const watched = [status.plant, status.subfields.join(" + ")].filter(Boolean).join(", ");
  document.title = `${status.unacknowledged ? `(${status.unacknowledged}) ` : ""}${watched}: Trough Twin`;
  patch(header,
    h("b", { class: "plant" }, watched, status.simulated && h("span", { class: "muted" }, " (simulated)")),
    h("nav", { "aria-label": "Views" }, tab("", "Overview"),
      tab("alerts", "Alerts", status.unacknowledged > 0 && h("span", { class: "state new" }, `${status.unacknowledged} new`))),
    h("span", { class: "counts" }, standing.map((priority) => badge(priority, count(status.standing[priority], priority))),
      down > 0 && badge("warning", `${count(down, "link")} down`)),
    h("span", { class: "muted value", id: "clock" }, status.time && `${status.live ? "" : "Ended "}${exactly(status.time)}`));
}

function warn(text) {
  patch(banner, text);
  document.body.classList.toggle("stale", Boolean(text));
}

async function show() {
  clearTimeout(timer);
  const own = ++round, address = location.hash, [name, search] = address.slice(1).split("?");
  const query = Object.fromEntries(new URLSearchParams(search));
  try {
    if (!lastStatus) await gainAccess();
    const status = await get("status");
    const content = await (Object.hasOwn(VIEWS, name) ? VIEWS[name] : overview)(query, status).catch((error) => {
      if (error instanceof Unanswered) throw error;
      if (!(error instanceof Refused)) console.error(error);
      return h("p", { class: "card problem" }, `This cannot be shown. ${error.message}`);
    });
    if (own !== round) return;
    lastStatus = status;
    showHeader(status, name);
    warn(status.stale && status.time && `Stale: the monitor has taken no sample since ${exactly(status.time)}.`);
    keepingFocus(view, () => patch(view, h("div", { "data-key": `${name} ${query.loop}` }, content)));
    if (shownAddress !== null && shownAddress !== address) {
      if (!view.contains(document.activeElement)) view.focus({ preventScroll: true });
      if (shownAddress.split("&")[0] !== address.split("&")[0]) scrollTo(0, 0);
    }
    shownAddress = address;
    drawFigures((range) => zoomTo(query, range));
  } catch (error) {
    if (own !== round) return;
    const cause = error instanceof Refused ? error.message : "Connection to the monitor lost. Trying again.";
    warn(`${cause}${lastStatus?.time ? ` What you see is stale, from ${exactly(lastStatus.time)}.` : ""}`);
  }
  timer = setTimeout(show, EVERY_MS);
}

for (const event of ["hashchange", "refresh"]) addEventListener(event, show);
show();
