// The part of a map that is in sight, and the mouse, fingers and keys that move it.

import { element } from "../page.js";

const MARGIN = 16, MOST_ZOOM = 512, DRAG = 5, STEP = 10, PAN = 60;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const gap = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

/** A spot is in the map's own units, with north up. A pixel is on the canvas. */
export class Viewport {
  /** `map` is told to `redraw()`, to `choose(spot)`, and to `step(by)` through its sites. */
  constructor(canvas, box, map) {
    Object.assign(this, { canvas, box, map, zoom: 1, cursor: null, keyed: false, pressed: new Map() });
    this.middle = this.centre = box.map(([low, high]) => (low + high) / 2);
    this.side = Math.max(...box.map(([low, high]) => high - low)) || 1000;
    const button = (text, ariaLabel, onclick) => element("button", { type: "button", ariaLabel, title: ariaLabel, onclick }, text);
    this.buttons = element("div", { className: "zoom" },
      button("+", "Zoom in", () => this.magnify(2)), button("−", "Zoom out", () => this.magnify(0.5)), button("⌂", "Show the whole map", () => this.magnify(0)));
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.move(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => this.pressed.delete(event.pointerId);
    canvas.onclick = (event) => this.click(event);
    canvas.onpointerleave = (event) => event.pointerType !== "touch" && !this.keyed && this.point(null);
    canvas.onfocus = () => canvas.matches(":focus-visible") && this.point(this.cursor ?? this.halfway(), true);
    canvas.onblur = () => this.map.redraw();
    canvas.onkeydown = (event) => this.type(event);
    canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  /** Pixels to a unit of the map. */
  get scale() {
    return this.zoom * Math.min(...this.box.map(([low, high], axis) => (this.size[axis] - 2 * MARGIN) / (high - low || this.side)));
  }

  /** The keyboard's cursor keeps its place while the focus is elsewhere, but is not shown. */
  get pointer() {
    return this.keyed && document.activeElement !== this.canvas ? null : this.cursor;
  }

  halfway() {
    return this.size.map((length) => length / 2);
  }

  /** A function from spots to pixels. */
  projection() {
    const { scale, centre: [east, north] } = this, [across, down] = this.halfway();
    return ([x, y]) => [across + (x - east) * scale, down - (y - north) * scale];
  }

  spotAt([x, y]) {
    const { scale, centre: [east, north] } = this, [across, down] = this.halfway();
    return [east + (x - across) / scale, north - (y - down) / scale];
  }

  point(pixel, keyed = false) {
    Object.assign(this, { cursor: pixel, keyed });
    this.map.redraw();
  }

  /** Moves what is in sight by so many pixels, but never off the sites. */
  pan([x, y]) {
    const [across, down] = this.halfway();
    this.centre = this.spotAt([across + x, down + y]).map((value, axis) => {
      const slack = (this.box[axis][1] - this.middle[axis]) * (1 - 1 / this.zoom);
      return clamp(value, this.middle[axis] - slack, this.middle[axis] + slack);
    });
    this.map.redraw();
  }

  /** What is at `pixel` stays there. */
  magnify(factor, pixel = this.halfway()) {
    const spot = this.spotAt(pixel);
    this.zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    this.canvas.classList.toggle("zoomed", this.zoom > 1);
    this.pan(this.projection()(spot).map((value, axis) => value - pixel[axis]));
  }

  wheel(event) {
    if (this.zoom === 1 && event.deltaY >= 0) return; // With nothing to zoom out of, the page scrolls.
    event.preventDefault();
    this.magnify(2 ** (-event.deltaY / (event.deltaMode ? 9 : event.ctrlKey ? 80 : 300)), [event.offsetX, event.offsetY]);
  }

  press(event) {
    if (event.button) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
    Object.assign(this, { dragged: this.pressed.size > 1, touched: event.pointerType === "touch" });
  }

  move(event) {
    const now = [event.offsetX, event.offsetY], before = this.pressed.get(event.pointerId);
    if (!before) return this.point(now);
    if (!this.dragged && gap(now, before) < DRAG) return;
    const other = [...this.pressed.values()].find((pixel) => pixel !== before);
    this.pressed.set(event.pointerId, now);
    Object.assign(this, { dragged: true, cursor: null });
    if (other) this.magnify(gap(now, other) / (gap(before, other) || 1), other);
    else this.pan(before.map((value, axis) => value - now[axis]));
  }

  /** A finger cannot hover, so its first tap only points. */
  click(event) {
    const pixel = [event.offsetX, event.offsetY], again = this.cursor && gap(this.cursor, pixel) < 2 * STEP;
    if (this.dragged) return;
    this.point(pixel);
    if (!this.touched || again) this.map.choose(this.spotAt(pixel));
  }

  type(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const cursor = this.cursor ?? this.halfway(), arrow = ARROWS[event.key], key = event.key.toLowerCase();
    const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[key];
    if (arrow && event.shiftKey) this.pan(arrow.map((way) => way * PAN));
    else if (arrow) this.lead(cursor.map((value, axis) => value + arrow[axis] * STEP));
    else if (factor !== undefined) this.magnify(factor, cursor);
    else if (key === "n" || key === "p") this.map.step(key === "n" ? 1 : -1);
    else if (key === "enter" || key === " ") this.map.choose(this.spotAt(cursor));
    else return;
    event.preventDefault();
    this.point(this.cursor ?? cursor, true);
  }

  /** Moves the map if a pixel is out of sight. Returns where it then lies. */
  reveal(pixel) {
    const inside = (place) => place.map((value, axis) => clamp(value, MARGIN, this.size[axis] - MARGIN)), spot = this.spotAt(pixel);
    this.pan(inside(pixel).map((value, axis) => pixel[axis] - value));
    return inside(this.projection()(spot));
  }

  /** Takes the cursor to a pixel, and the map along. */
  lead(pixel) {
    this.point(this.reveal(pixel), true);
  }
}
