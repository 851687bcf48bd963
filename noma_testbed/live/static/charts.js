// The leading measures, rate and power over the slots so far, each beside its optimum.

import { byId, html, show, svg } from "./dom.js";
import { compact, megabits, percent, watts, whole } from "./format.js";

export const GOES = ["lost", "left", "off"];
export const RETURNS = ["returned", "restarted", "on"];

const [LEFT, RIGHT, TOP, PLOTS_HEIGHT, AXIS_HEIGHT] = [58, 16, 14, 288, 20];
const LETTER_PX = 7;
const shareChart = (title, measure) => ({
  title,
  read: (point) => [point[measure], 1],
  text: ([share]) => percent(share),
  tick: (share) => `${whole(100 * share)}%`,
  // A share can pass 100%, and in the first slots by far.
  scale: (pairs) => linear(Math.min(Math.max(...pairs.flat(), 1) - 0.02, 1.5)),
});
const CHARTS = {
  share: shareChart("Share of the optimum", "share"),
  rate_share: shareChart("Share of the best rate", "rate_share"),
  efficiency_share: shareChart("Share of the best efficiency", "efficiency_share"),
  rate: {
    title: "Sum rate, Mbit/s",
    read: (point) => [point.rate_mbps, point.optimum_rate_mbps],
    text: ([rate, best]) => `${megabits(rate)}; optimum ${megabits(best)}`,
    tick: whole,
    scale: (pairs) => linear(Math.max(...pairs.flat(), 1)),
  },
  power: {
    title: "Transmit power, log scale",
    read: (point) => [point.power_w, point.optimum_power_w],
    text: ([power, best]) => `${watts(power)}; optimum ${watts(best)}`,
    tick: watts,
    // The axis leaves out the first slots, in which hardly anyone sends.
    scale: (pairs) => logarithmic(pairs.flatMap(([power, best]) => [Math.max(power, best / 3), best]).filter(Boolean)),
  },
};

/** A scale from 0 to a round number. `place` gives a value's share of the axis. */
function linear(most, intervals = 4) {
  const decade = 10 ** Math.floor(Math.log10(most / intervals));
  const step = [1, 2, 2.5, 5, 10].map((n) => n * decade).find((step) => step * intervals >= most);
  const count = Math.ceil(most / step);
  const ticks = Array.from({ length: count + 1 }, (_, n) => n * step);
  return { ticks, place: (value) => Math.min(value / (count * step), 1.06) };
}

function logarithmic(values) {
  const exponents = (values.length ? values : [1]).map(Math.log10);
  const low = Math.floor(Math.min(...exponents));
  const decades = Math.max(Math.ceil(Math.max(...exponents)) - low, 1);
  const step = Math.ceil(decades / 4);
  const count = Math.ceil(decades / step);
  const ticks = Array.from({ length: count + 1 }, (_, n) => 10 ** (low + n * step));
  // A value that is off the scale runs just below the axis.
  return { ticks, place: (value) => Math.max((Math.log10(value) - low) / (count * step), -0.06) };
}

export class Charts {
  constructor(layout) {
    this.layout = layout;
    const hasLevels = layout.stages.some(({ stage }) => stage === "power" || stage === "joint");
    const others = layout.measures.includes("rate_share") ? ["power"] : ["rate", "power"];
    this.charts = [...layout.measures, ...(hasLevels ? others : [])].map((name) => CHARTS[name]);
    this.plotHeight = PLOTS_HEIGHT / this.charts.length;
    const panel = byId("charts");
    panel.onpointermove = panel.onpointerdown = (event) => this.point(event.clientX - panel.getBoundingClientRect().left);
    panel.onpointerleave = ({ pointerType }) => pointerType === "mouse" && this.point(null);
  }

  point(x) {
    this.pointerX = x;
    if (this.run) this.draw(this.run);
  }

  draw(run) {
    this.run = run;
    const { timeline, now } = run;
    this.width = byId("charts").clientWidth;
    const slots = this.layout.stages.at(-1).end;
    // The axis grows in steps, so that a long run's start can be seen and the curves stand still.
    const end = Math.min(linear(Math.max(now.slot, 1000), 5).ticks.at(-1), slots);
    this.slotTicks = linear(end, 5).ticks.filter((slot) => slot <= end);
    this.x = (slot) => +(LEFT + (slot / end) * (this.width - LEFT - RIGHT)).toFixed(1);
    const pointed = this.pointerX == null ? null : timeline.find(({ end }) => this.x(end) >= this.pointerX);
    byId("pointed").textContent = pointed ? `slots ${whole(pointed.start)} to ${whole(pointed.end)}` : "by slot";
    this.marks = this.marksOf(run.events);
    const parts = this.charts.flatMap((chart) => {
      const values = pointed && chart.read(pointed);
      const reading = html("span", {}, values?.[0] == null ? "" : chart.text(values));
      return [html("h3", {}, chart.title, reading), this.plot(chart, run, pointed)];
    });
    show(byId("charts"), parts);
  }

  /** A mark for each pixel at which APs go, or return. Those that have room show their names. */
  marksOf(events) {
    const marks = new Map();
    for (const { kind, slot, ap } of events) {
      const way = GOES.includes(kind) ? "gone" : RETURNS.includes(kind) && "back";
      if (!way || !slot) continue;
      const x = Math.round(this.x(slot));
      if (!marks.has(way + x)) marks.set(way + x, { way, x, names: new Set() });
      marks.get(way + x).names.add(this.layout.labels[0][this.layout.aps.indexOf(ap)]);
    }
    let free = 0;
    return [...marks.values()].map((mark) => {
      const [first, ...others] = mark.names;
      const name = others.length ? `${first} +${others.length}` : first;
      const half = (LETTER_PX * name.length) / 2;
      const middle = Math.min(Math.max(mark.x, half), this.width - half);
      if (middle - half < free) return mark;
      free = middle + half;
      return { ...mark, name, middle };
    });
  }

  plot(chart, { timeline, now }, pointed) {
    const { x, width, plotHeight } = this;
    const points = timeline.filter((point) => chart.read(point)[0] != null);
    const scale = chart.scale(points.map(chart.read));
    const y = (value) => +(TOP + (1 - scale.place(value)) * plotHeight).toFixed(1);
    const path = (kind, steps) => svg("path", { class: kind, d: steps.join("") });
    const uprights = (kind, slots) => path(kind, slots.map((slot) => `M${x(slot)} ${TOP}v${plotHeight}`));
    const marks = (kind) => path(kind, this.marks.filter(({ way }) => way === kind).map(({ x }) => `M${x} ${TOP}v${plotHeight}`));
    const named = chart === this.charts[0] ? this.marks.filter(({ name }) => name) : [];
    // A point is a mean over its slots, so it is drawn as a step.
    const curve = (kind, which) =>
      path(kind, points.map((point, n) => `${n ? "L" : "M"}${x(point.start)} ${y(chart.read(point)[which])}H${x(point.end)}`));
    const label = (text, attributes) => svg("text", { "dominant-baseline": "central", ...attributes }, text);

    const isLast = chart === this.charts.at(-1);
    const height = TOP + plotHeight + (isLast ? AXIS_HEIGHT : 8);
    const middle = { x: (LEFT + width) / 2, y: TOP + plotHeight / 2, "text-anchor": "middle" };
    const scaleLabels = points.length
      ? scale.ticks.map((tick) => label(chart.tick(tick), { x: LEFT - 6, y: y(tick), "text-anchor": "end" }))
      : [label(now.stage === "channel" && timeline.length ? "starts with the power stage" : "nothing yet", middle)];
    return svg(
      "svg",
      { width, height, role: "img", "aria-label": chart.title },
      path("rule", (points.length ? scale.ticks : scale.ticks.slice(0, 1)).map((tick) => `M${LEFT} ${y(tick)}H${width - RIGHT}`)),
      uprights("stage", this.layout.stages.map(({ start }) => start).filter((slot) => slot && slot <= now.slot)),
      marks("gone"),
      marks("back"),
      curve("achieved", 0),
      curve("optimum", 1),
      uprights("pointer", pointed ? [(pointed.start + pointed.end) / 2] : []),
      ...scaleLabels,
      ...named.map(({ way, name, middle }) => label(name, { class: way, x: middle, y: 6, "text-anchor": "middle" })),
      ...(isLast ? this.slotTicks : []).map((slot) => label(compact(slot), { x: x(slot), y: height - 7, "text-anchor": "middle" })),
    );
  }
}
