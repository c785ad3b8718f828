// The sites on a canvas, with their conflicts and the crowds among them.

import { $, element, key, write } from "./page.js";
import { counted, number } from "./words.js";

// Okabe and Ito's colours first, as in the reports.
const SELLERS = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#5d4a9c", "#8c5a2b"];
const IDLE = "#c3cbd4", INK = "#1c2530", HEAT = [IDLE, "#f4c95d", "#e8832f", "#a8231b"], MARGIN = 16;
export const sellerColour = (seller) => SELLERS[seller] ?? `hsl(${(seller * 137.5) % 360} 55% 45%)`;

// Each scale: a site's step on it, and the steps' names.
const SCALES = {
  load: (view) => [
    (site) => [0.8, 1, 1.5].filter((edge) => view.load[site] > edge * view.capacity[site]).length,
    ["up to 80% of capacity", "80–100%", "100–150%", "over 150%"],
  ],
  reputation: (view) => [
    (site) => [0.95, 0.8, 0.6].filter((edge) => view.reputation[site] < edge).length,
    ["0.95 or more", "0.8–0.95", "0.6–0.8", "under 0.6"],
  ],
  waited: (view) => [
    (site) => (view.waited[site] >= view.starved_after ? 3 : (view.waited[site] > 0) + (view.waited[site] >= view.starved_after / 2)),
    ["not waiting", `under ${number(view.starved_after / 2)} h`, `under ${number(view.starved_after)} h`, "starved"],
  ],
};

export class SiteMap {
  constructor(sites, onClick) {
    Object.assign(this, { sites, canvas: $("#map"), by: $("#colouring [aria-pressed=true]").dataset.by });
    this.box = [sites.x, sites.y].map((values) => [Math.min(...values), Math.max(...values)]);
    const side = Math.max(...this.box.map(([low, high]) => high - low)) || 1000;
    this.side = side;
    this.reach = sites.measured ? Number(Math.max(side / 8, 100).toPrecision(1)) : Math.ceil(sites.sites.length / 10);
    this.places = spread(sites);
    this.canvas.onclick = (event) => this.steerable && onClick(this.spotAt(event));
    this.canvas.onpointermove = (event) => this.point(event);
    this.canvas.onpointerleave = () => this.point(null);
    for (const tab of $("#colouring").children) {
      tab.onclick = () => {
        for (const other of $("#colouring").children) other.setAttribute("aria-pressed", other === tab);
        this.by = tab.dataset.by;
        this.draw();
      };
    }
    this.observer = new ResizeObserver(() => this.draw());
    this.observer.observe(this.canvas);
  }

  close() {
    this.observer.disconnect();
  }

  show(view, steerable) {
    Object.assign(this, { view, steerable });
    this.canvas.classList.toggle("steerable", steerable);
    write($("#map-caption"), `Lines join sites that conflict. ${this.sites.caption} ${steerable ? "Click to drop a crowd." : ""}`);
    this.draw();
  }

  middle() {
    return this.box.map(([low, high]) => (low + high) / 2);
  }

  distance(site, [x, y]) {
    return Math.hypot(this.sites.x[site] - x, this.sites.y[site] - y);
  }

  byDistance(spot) {
    return [...this.sites.x.keys()].sort((one, other) => this.distance(one, spot) - this.distance(other, spot));
  }

  /** The keys of a crowd's place. Without coordinates there are no circles, so it names its sites. */
  crowdAt(spot, reach) {
    const near = this.byDistance(spot);
    if (this.sites.measured) {
      const position = spot.map(Math.round);
      return { count: near.filter((site) => this.distance(site, position) <= reach).length, place: { position, radius: `${reach}m` } };
    }
    const sites = near.slice(0, reach).map((site) => this.sites.sites[site]);
    return { count: sites.length, place: { sites } };
  }

  pixel([x, y]) {
    const [east, north] = this.middle();
    return [this.width / 2 + (x - east) * this.scale, this.height / 2 - (y - north) * this.scale];
  }

  spotAt(event) {
    const [east, north] = this.middle();
    return [east + (event.offsetX - this.width / 2) / this.scale, north - (event.offsetY - this.height / 2) / this.scale];
  }

  point(event) {
    this.pointer = event && { offsetX: event.offsetX, offsetY: event.offsetY };
    this.draw();
  }

  draw() {
    const { canvas, view } = this;
    if (!view || !canvas.clientWidth) return;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [this.width * devicePixelRatio, this.height * devicePixelRatio];
    const room = [this.width, this.height].map((length) => length - 2 * MARGIN);
    this.scale = Math.min(...this.box.map(([low, high], axis) => room[axis] / (high - low || this.side)));
    const size = Math.min(Math.max(0.19 * Math.sqrt((room[1] * room[1]) / this.places.length), 1.8), 7);
    const pixels = this.places.map(({ at, aside }) => this.pixel(at).map((value, axis) => value + aside[axis] * size));
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.drawConflicts(pen, pixels);
    this.drawCrowds(pen, pixels, size);
    this.drawSites(pen, pixels, size);
    if (this.sites.measured) this.drawScale(pen);
    this.showTip(pixels, size);
  }

  drawConflicts(pen, pixels) {
    pen.beginPath();
    for (const [one, other] of this.sites.conflicts) {
      pen.moveTo(...pixels[one]);
      pen.lineTo(...pixels[other]);
    }
    Object.assign(pen, { strokeStyle: "#dde3e9", lineWidth: 0.7 }).stroke();
  }

  drawCrowds(pen, pixels, size) {
    const { view, sites } = this;
    for (const crowd of view.events.filter((event) => event.time <= view.time && view.time < event.until)) {
      if (crowd.spot) disc(pen, this.pixel(crowd.spot), crowd.metres * this.scale, "#d55e001c", "#d55e00");
      for (const site of (crowd.sites ?? []).map((name) => sites.sites.indexOf(name))) {
        if (site >= 0) disc(pen, pixels[site], 2.4 * size, "#d55e0038");
      }
    }
    if (this.pointer && this.steerable && sites.measured) {
      disc(pen, [this.pointer.offsetX, this.pointer.offsetY], this.reach * this.scale, "#1c25300a", "#8a94a0");
    }
  }

  drawSites(pen, pixels, size) {
    const { view, sites } = this;
    let colour = (site) => (view.channel[site] < 0 ? IDLE : sellerColour(view.channel[site]));
    let keys = view.leases.flatMap((count, seller) => (count ? [key(sellerColour(seller), `from ${sites.providers[seller]} (${count})`)] : []));
    const lending = this.by === "channel" ? [...pixels.keys()].filter((site) => view.lent?.[site]) : [];
    keys.push(key(IDLE, "no lease"), ...(lending.length ? [element("span", {}, element("i", { className: "ring" }), "gives up a channel")] : []));
    if (this.by !== "channel") {
      const [step, names] = SCALES[this.by](view);
      colour = (site) => HEAT[step(site)];
      keys = names.map((name, place) => key(HEAT[place], name));
    }
    const up = [...pixels.keys()].filter((site) => view.up[site]);
    for (const site of up) if (colour(site) === IDLE) disc(pen, pixels[site], 0.7 * size, IDLE);
    for (const site of lending) disc(pen, pixels[site], 1.05 * size, "#fff", sellerColour(sites.provider[site]), 1.6);
    for (const site of up) if (colour(site) !== IDLE) disc(pen, pixels[site], 1.15 * size, colour(site), "#fff");
    for (const [site, place] of pixels.entries()) if (!view.up[site]) disc(pen, place, size, INK, "#fff");
    $("#legend").replaceChildren(...keys, ...(up.length < pixels.length ? [key(INK, "down")] : []));
  }

  drawScale(pen) {
    const metres = Number((70 / this.scale).toPrecision(1)), y = this.height - 8;
    Object.assign(pen, { fillStyle: "#566270", font: "11px system-ui, sans-serif" });
    pen.fillRect(8, y, metres * this.scale, 1.5);
    pen.fillText(metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, 8, y - 4);
  }

  showTip(pixels, size) {
    const { view, sites, pointer } = this, tip = $("#tip");
    const gaps = pointer ? pixels.map(([x, y]) => Math.hypot(x - pointer.offsetX, y - pointer.offsetY)) : [];
    const site = gaps.indexOf(Math.min(...gaps));
    tip.hidden = site < 0 || gaps[site] > size + 6;
    if (tip.hidden) return;
    const lease = view.channel[site] < 0 ? "No lease" : `Leases from ${sites.providers[view.channel[site]]}`;
    write(tip, [
      `${sites.sites[site]} (${sites.providers[sites.provider[site]]})`,
      view.up[site] ? lease + (view.lent?.[site] ? `; gives up ${counted(view.lent[site], "channel")}` : "") : "Down",
      `Load ${number(view.load[site])} of ${number(view.capacity[site])} GB/h`,
      `Reputation ${view.reputation[site].toFixed(2)}${view.waited[site] ? `, waiting ${number(view.waited[site])} h` : ""}`,
    ].join("\n"));
    const [x, y] = pixels[site];
    tip.style.left = `${x < this.width / 2 ? x + 14 : x - 14 - tip.offsetWidth}px`;
    tip.style.top = `${Math.min(y + 10, this.height - tip.offsetHeight)}px`;
  }
}

function disc(pen, [x, y], radius, fill, edge, lineWidth = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill }).fill();
  if (edge) Object.assign(pen, { strokeStyle: edge, lineWidth }).stroke();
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
