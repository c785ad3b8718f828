// Sites and their conflicts on a canvas, each in its operator's colour.

import { element, key, write } from "../page.js";
import { counted } from "../words.js";
import { Viewport } from "./viewport.js";

// Okabe and Ito's colours first, as in the reports.
const PROVIDERS = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#5d4a9c", "#8c5a2b"];
export const INK = "#1c2530";
export const providerColour = (provider) => PROVIDERS[provider] ?? `hsl(${(provider * 137.5) % 360} 55% 45%)`;
const KEYS = "Arrows move the cursor, and with Shift the map. N and P: next and previous site. + and − zoom, 0 shows all. Enter clicks.";

export class SiteMap {
  /** It fills `frame` and `legend`. `onChoose` is given the spot that was clicked. */
  constructor(frame, legend, sites, onChoose) {
    Object.assign(this, { legend, sites, onChoose, places: spread(sites), stepped: -1 });
    this.canvas = element("canvas", { tabIndex: 0, role: "application", ariaLabel: `Map of the sites. ${KEYS}` });
    this.tip = element("div", { className: "tip", role: "status", hidden: true });
    this.viewport = new Viewport(this.canvas, [sites.x, sites.y].map((values) => [Math.min(...values), Math.max(...values)]), this);
    frame.replaceChildren(this.canvas, this.viewport.buttons, this.tip, element("p", { className: "keys", ariaHidden: true }, KEYS));
    this.observer = new ResizeObserver(() => this.redraw());
    this.observer.observe(this.canvas);
  }

  close() {
    this.observer.disconnect();
    cancelAnimationFrame(this.due);
  }

  /** The sites, the nearest to a spot first, each with its distance. */
  around([x, y]) {
    return this.sites.x.map((east, site) => ({ site, distance: Math.hypot(east - x, this.sites.y[site] - y) })).sort((one, other) => one.distance - other.distance);
  }

  choose(spot) {
    this.onChoose(spot);
  }

  /** To the next site in sight, from west to east. */
  step(by) {
    this.draw(); // The map may just have changed its size.
    const { pixels, viewport } = this, { size } = viewport;
    const inSight = [...pixels.keys()].filter((site) => pixels[site].every((value, axis) => value >= 0 && value <= size[axis]));
    const order = (inSight.length ? inSight : [...pixels.keys()]).sort((one, other) => pixels[one][0] - pixels[other][0]);
    const place = order.indexOf(this.stepped);
    this.stepped = order.at(place < 0 ? Math.min(by, 0) : (place + by) % order.length);
    viewport.lead(pixels[this.stepped]);
    this.draw();
  }

  redraw() {
    this.due ??= requestAnimationFrame(() => {
      this.due = null;
      this.draw();
    });
  }

  draw() {
    const { canvas, viewport } = this, [width, height] = viewport.size;
    if (!width) return;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const project = viewport.projection(), whole = (0.175 * Math.min(width, height)) / Math.sqrt(this.places.length);
    this.radius = Math.min(Math.max(whole, 1.8) * Math.sqrt(viewport.zoom), 7);
    this.pixels = this.places.map(({ at, aside }) => project(at).map((value, axis) => value + aside[axis] * this.radius));
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.drawConflicts(pen);
    this.legend.replaceChildren(...this.drawSites(pen));
    if (this.sites.measured) drawScale(pen, viewport.scale, height);
    if (viewport.keyed && viewport.pointer) drawCursor(pen, viewport.pointer);
    this.showTip();
  }

  drawConflicts(pen) {
    pen.beginPath();
    for (const [one, other] of this.sites.conflicts) {
      pen.moveTo(...this.pixels[one]);
      pen.lineTo(...this.pixels[other]);
    }
    Object.assign(pen, { strokeStyle: "#dde3e9", lineWidth: 0.7 }).stroke();
  }

  /** Returns the legend. */
  drawSites(pen) {
    const { provider, providers } = this.sites, shown = [...new Set(provider)].sort((one, other) => one - other), rest = shown.splice(PROVIDERS.length);
    for (const [site, pixel] of this.pixels.entries()) disc(pen, pixel, this.radius, providerColour(provider[site]));
    return [...shown.map((each) => key(providerColour(each), providers[each])), ...(rest.length ? [`and ${rest.length} more`] : [])];
  }

  /** The lines of a site's tip, beneath its name. */
  describe(site) {
    const { degree, coordinates } = this.sites;
    return [counted(degree[site], "conflict"), coordinates?.[site].join(", ")];
  }

  /** The site at a pixel, or -1. */
  siteAt([across, down]) {
    const gaps = (this.pixels ?? []).map(([x, y]) => Math.hypot(x - across, y - down)), least = Math.min(...gaps);
    return least > this.radius + 8 ? -1 : gaps.indexOf(least);
  }

  showTip() {
    const { sites, pixels, tip } = this, { pointer, size: [width, height] } = this.viewport;
    const site = pointer ? this.siteAt(pointer) : -1;
    tip.hidden = site < 0;
    if (tip.hidden) return;
    write(tip, [`${sites.sites[site]} (${sites.providers[sites.provider[site]]})`, ...this.describe(site)].filter(Boolean).join("\n"));
    const [x, y] = pixels[site], left = x < width / 2 ? x + 14 : x - 14 - tip.offsetWidth;
    tip.style.left = `${Math.max(Math.min(left, width - tip.offsetWidth), 0)}px`;
    tip.style.top = `${y + 14 + tip.offsetHeight < height ? y + 14 : y - 14 - tip.offsetHeight}px`;
  }
}

export function disc(pen, [x, y], radius, fill, edge, lineWidth = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill }).fill();
  if (edge) Object.assign(pen, { strokeStyle: edge, lineWidth }).stroke();
}

function drawScale(pen, scale, height) {
  const metres = Number((70 / scale).toPrecision(1));
  Object.assign(pen, { fillStyle: "#566270", font: "11px system-ui, sans-serif" });
  pen.fillRect(8, height - 8, metres * scale, 1.5);
  pen.fillText(metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, 8, height - 12);
}

function drawCursor(pen, [x, y]) {
  pen.fillStyle = INK;
  for (const from of [-18, 9]) {
    pen.fillRect(x + from, y - 1, 9, 2);
    pen.fillRect(x - 1, y + from, 2, 9);
  }
}

/** Sites on one mast are set a little aside, so that each shows. */
function spread(sites) {
  const seen = new Map();
  return sites.x.map((x, site) => {
    const at = [x, sites.y[site]], before = seen.get(String(at)) ?? 0, turn = 2.4 * before;
    seen.set(String(at), before + 1);
    return { at, aside: [Math.cos(turn), Math.sin(turn)].map((part) => 1.5 * part * Math.sqrt(before)) };
  });
}
