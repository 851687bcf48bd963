// The map: a row for each AP and a column for each channel, shaded by gain, with a dot for each signal.

import { byId, html, show, svg } from "./dom.js";
import { decibels } from "./format.js";

const [PILOT, SILENT] = [-1, -2];
const UNUSABLE = -32768;
const [WEAK, STRONG] = [[238, 244, 250], [27, 94, 150]];
const LEVEL_COLOURS = ["#f5a81c", "#fbf08a", "#6fdcb4", "#e9a8cf", "#c9b8f5", "#c8d2dc"];
const UNUSABLE_COLOUR = [190, 184, 176];
const [LEAST_CELL_PX, LEAST_TAPPED_CELL_PX] = [12, 24];
const ROOMY_HEIGHT_PX = 390;

export const isAbsent = (ap) => ap.state !== "on";
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const shade = (share) => WEAK.map((weak, i) => weak + clamp(share, 0, 1) * (STRONG[i] - weak));

/** The gains of an update, row by row, in tenths of a dB. */
export function decodeGains(base64) {
  const text = atob(base64);
  const byte = (index) => text.charCodeAt(index);
  return new Int16Array(text.length / 2).map((_, i) => byte(2 * i) | (byte(2 * i + 1) << 8));
}

function dot([, level, decoded], x, y, radius) {
  const kind = level === SILENT ? "silent" : decoded ? "decoded" : "undecoded";
  const fill = level === PILOT ? "white" : LEVEL_COLOURS.at(Math.min(level, LEVEL_COLOURS.length - 1));
  const mark = kind === "undecoded" ? "×" : level >= 0 ? level : "";
  const group = svg("g", { class: `signal ${kind}`, transform: `translate(${x} ${y})` });
  group.append(svg("circle", { r: radius, fill, "stroke-width": radius < 7 ? 0.7 : 1.2 }));
  if (radius >= 7) group.appendChild(svg("text", {}, mark)).style.fontSize = `${1.25 * radius}px`;
  return group;
}

export class GainMap {
  constructor(layout) {
    this.layout = layout;
    [this.canvas, this.drawing] = byId("cells").children;
    [this.canvas.width, this.canvas.height] = [layout.channels.length, layout.aps.length];
    [this.apLabels, this.channelLabels] = [layout.aps, layout.channels].map((names, axis) =>
      names.map((title, index) => html("div", { class: "label", title }, layout.labels[axis][index])),
    );
    byId("ap-labels").replaceChildren(...this.apLabels);
    byId("channel-labels").replaceChildren(...this.channelLabels);
    this.drawing.onpointermove = this.drawing.onpointerdown = (event) => this.point(event);
    this.drawLegend();
  }

  draw({ now, gains }) {
    this.now = now;
    if (this.width !== byId("map").offsetWidth) this.drawFrame();
    if (gains !== this.gains) this.drawGains(gains);
    const [width, height] = this.cell;
    const radius = clamp(Math.min(width, height) * 0.42, 2, 17);
    const loads = this.layout.channels.map(() => 0);
    const [veils, dots] = [[], []];
    now.aps.forEach((ap, row) => {
      const y = (row + 0.5) * height;
      this.apLabels[row].classList.toggle("gone", isAbsent(ap) && ap.state !== "joining");
      if (isAbsent(ap)) veils.push(svg("rect", { class: "veil", y: row * height, width: "100%", height }));
      for (const channel of ap.vacated) veils.push(svg("circle", { class: "vacated", cx: (channel + 0.5) * width, cy: y, r: radius }));
      for (const signal of ap.signals) {
        const [channel, level] = signal;
        loads[channel] += level !== SILENT;
        dots.push(dot(signal, (channel + 0.5) * width, y, radius));
      }
    });
    loads.forEach((load, column) => {
      const isOverloaded = load > this.layout.max_per_channel;
      this.channelLabels[column].classList.toggle("overloaded", isOverloaded);
      if (isOverloaded) veils.push(svg("rect", { class: "crowd", x: column * width, width, height: "100%" }));
    });
    show(this.veils, veils);
    show(this.dots, dots);
    this.describe();
  }

  /** Fits the grid to the panel. One whose cells would be too small to read or to tap scrolls. */
  drawFrame() {
    const { aps, channels } = this.layout;
    const map = byId("map");
    this.width = map.offsetWidth;
    const least = matchMedia("(max-width: 600px), (pointer: coarse)").matches ? LEAST_TAPPED_CELL_PX : LEAST_CELL_PX;
    const height = Math.floor(clamp(ROOMY_HEIGHT_PX / aps.length, least, 90));
    map.style.setProperty("--cell-height", `${height}px`);
    const width = Math.max((map.clientWidth - byId("ap-labels").offsetWidth - 1) / channels.length, least);
    map.style.setProperty("--cell-width", `${width}px`);
    this.cell = [width, height];
    map.classList.remove("turned");
    map.classList.toggle("turned", this.channelLabels.some((label) => label.scrollWidth > label.clientWidth));
    const lines = [
      ...aps.map((_, row) => `M0 ${row * height}h${width * channels.length}`),
      ...channels.map((_, column) => `M${column * width} 0v${height * aps.length}`),
    ];
    [this.veils, this.dots, this.frame] = [svg("g"), svg("g", { id: "signals" }), svg("rect", { class: "pointed" })];
    this.drawing.replaceChildren(svg("path", { class: "grid", d: lines.join("") }), this.veils, this.dots, this.frame);
  }

  drawGains(gains) {
    this.gains = gains;
    const [low, high] = this.layout.gain_range_db;
    const image = new ImageData(this.canvas.width, this.canvas.height);
    gains.forEach((gain, link) => {
      const colour = gain === UNUSABLE ? UNUSABLE_COLOUR : shade((gain / 10 - low) / (high - low));
      image.data.set([...colour, 255], 4 * link);
    });
    this.canvas.getContext("2d").putImageData(image, 0, 0);
  }

  drawLegend() {
    const key = (shape, text) => html("span", {}, svg("svg", { width: 18, height: 18 }, shape), text);
    const signal = (level, decoded) => dot([0, level, decoded], 9, 9, 8);
    const box = (attributes) => svg("rect", { width: 18, height: 18, ...attributes });
    const { gain_range_db, levels_db, max_per_channel, fades } = this.layout;
    const [low, high] = gain_range_db.map(decibels);
    const ramp = html("i", { class: "ramp" });
    ramp.style.background = `linear-gradient(to right, rgb(${WEAK}), rgb(${STRONG}))`;
    byId("legend").replaceChildren(
      html("span", {}, `gain ${low}`, ramp, `${high} dB${fades ? ", without fading" : ""}`),
      key(box({ fill: `rgb(${UNUSABLE_COLOUR})` }), "unusable link"),
      ...levels_db.map((sinr, level) => key(signal(level, true), `sends at power level ${level} (SINR ${decibels(sinr)} dB)`)),
      key(signal(PILOT, true), "pilot"),
      key(signal(SILENT, false), "held, silent"),
      key(signal(PILOT, false), "not decoded"),
      key(box({ class: "crowd" }), `overloaded channel: more than ${max_per_channel} on it`),
      key(svg("circle", { class: "vacated", cx: 9, cy: 9, r: 8 }), "held by an AP that has gone"),
    );
  }

  point({ clientX, clientY }) {
    const corner = this.drawing.getBoundingClientRect();
    const index = (px, axis, names) => clamp(Math.floor(px / this.cell[axis]), 0, names.length - 1);
    this.link = [index(clientY - corner.top, 1, this.layout.aps), index(clientX - corner.left, 0, this.layout.channels)];
    this.describe();
  }

  /** Frames the link that was last pointed at or tapped, and says what it is. */
  describe() {
    if (!this.link) return void (byId("link").textContent = "Point at a cell, or tap it, for its gain.");
    const [[row, column], [width, height], { aps, channels }] = [this.link, this.cell, this.layout];
    const gain = this.gains[row * channels.length + column];
    const [, level, decoded] = this.now.aps[row].signals.find(([channel]) => channel === column) ?? [];
    const sent = level > SILENT ? `, ${level === PILOT ? "pilot" : `level ${level}`}${decoded ? "" : ", not decoded"}` : "";
    byId("link").textContent = `${aps[row]} on ${channels[column]}: ${gain === UNUSABLE ? "unusable" : `${decibels(gain / 10)} dB`}${sent}`;
    for (const [name, px] of Object.entries({ x: column * width, y: row * height, width, height })) this.frame.setAttribute(name, px);
  }
}
