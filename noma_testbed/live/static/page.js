// Follows the gateway's updates, and draws the page.

import { Charts, GOES, RETURNS } from "./charts.js";
import { follow } from "./connection.js";
import { byId, html, show } from "./dom.js";
import * as format from "./format.js";
import { GainMap, decodeGains, isAbsent } from "./map.js";

const LARGE = 32;
const MOST_EVENTS = 300;
const STALLED_MS = 10000;
const TONES = {
  running: "good", finished: "good", on: "good",
  failed: "bad", lost: "bad", left: "bad", disconnected: "bad",
  interrupted: "warn", off: "warn", waiting: "warn", stalled: "warn",
};
const toneOf = (state) => TONES[state] ?? "plain";
const counted = (count, noun) => `${format.whole(count)} ${noun}${count === 1 ? "" : "s"}`;

let run, map, charts;
let outage = null; // Why no update comes.
let isDrawDue = false;

function receive({ layout, now, timeline, events, gains }) {
  outage = null;
  if (layout) {
    run = { layout, timeline: [], events: [] };
    byId("panels").classList.toggle("large", Math.max(layout.aps.length, layout.channels.length) > LARGE);
    [map, charts] = [new GainMap(layout), new Charts(layout)];
  }
  if (now) {
    Object.assign(run, { now, heardAt: performance.now() });
    [run.timeline, run.events] = [run.timeline.concat(timeline), run.events.concat(events)];
    if (gains) run.gains = decodeGains(gains);
  }
  if (now || stateOf(run) !== run.state || run.now.result) drawSoon();
}

function lose(reason = "The gateway does not answer.") {
  outage = reason;
  if (!run) byId("state").textContent = reason;
  drawSoon();
}

function stateOf({ now, heardAt }) {
  if (now.result) return now.state;
  if (outage) return "disconnected";
  if (now.state === "running" && performance.now() - heardAt > STALLED_MS) return "stalled";
  return now.waiting ? "waiting" : now.state;
}

/** A hidden tab gets no animation frames, and so draws nothing. */
function drawSoon() {
  if (!run || isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    isDrawDue = false;
    run.state = stateOf(run);
    run.isStale = ["disconnected", "stalled"].includes(run.state);
    document.body.classList.toggle("stale", run.isStale);
    for (const draw of [drawHeader, drawNotice, drawTiles, drawAps, drawEvents]) draw(run);
    map.draw(run);
    charts.draw(run);
    for (const frame of document.querySelectorAll(".wide")) frame.parentNode.classList.toggle("cut", frame.scrollWidth > frame.clientWidth);
  });
}

function drawHeader({ layout, now, state }) {
  const slots = layout.stages.at(-1).end;
  const size = `${counted(layout.aps.length, "AP")} on ${counted(layout.channels.length, "channel")}`;
  const speed = (state === "running" || now.result) && now.slots_per_s != null && `${format.whole(now.slots_per_s)} slots/s`;
  const left = state === "running" && now.left_s != null && `about ${format.duration(now.left_s)} left`;
  const texts = {
    name: [layout.title],
    state: [state],
    about: [size, now.policy, `seed ${layout.seed}`],
    conditions: Object.entries(layout.conditions).map(([name, text]) => `${name}: ${text}`),
    progress: [`slot ${format.whole(now.slot)} of ${format.whole(slots)}`, speed, left],
    "map-slot": [now.slot > 0 && `in slot ${format.whole(now.slot - 1)}`],
  };
  for (const [id, parts] of Object.entries(texts)) byId(id).textContent = parts.filter(Boolean).join(" · ");
  byId("state").className = `badge ${toneOf(state)}`;
  document.title = `${state === "running" ? `${Math.floor((100 * now.slot) / slots)}%` : state} · ${layout.title}`;
  const bars = layout.stages.map(({ stage, start, end }) => {
    const bar = html("div", {}, stage);
    bar.style.flexGrow = end - start;
    bar.style.setProperty("--done", `${Math.min(Math.max((now.slot - start) / (end - start), 0), 1) * 100}%`);
    return bar;
  });
  show(byId("stages"), bars);
}

/** Its height is fixed until the run ends, so that nothing below it moves. */
function drawNotice(run) {
  const [tone, headline, ...lines] = noticeOf(run);
  byId("notice").className = `${tone} ${run.now.result ? "final" : ""}`;
  show(byId("notice"), [html("strong", {}, headline), ...lines.map((line) => html("p", {}, ...[line].flat()))]);
}

/** A tone, a headline and its lines. */
function noticeOf({ state, now: { verdict, result, waiting } }) {
  if (state === "disconnected") return ["bad", outage, "Below is what it last sent. The page keeps trying."];
  if (state === "stalled") return ["warn", "The run has stopped reporting.", "A policy or a solver may be busy. Below is what it last sent."];
  if (state === "waiting") return ["warn", `The gateway is ${waiting}.`];
  const notice = [verdict.tone, `${verdict.headline}.`, ...verdict.lines];
  if (!result) return notice;
  const place = result.report
    ? [outage ? "Report" : html("a", { href: "report.html" }, "Open the report"), ": ", html("code", {}, result.report)]
    : ["Run folder: ", html("code", {}, result.folder), result.is_saved ? "" : ". The report is being written."];
  return [...notice, place, ["Digest: ", html("code", {}, result.digest)]];
}

function drawTiles({ now: { verdict, aps, result }, isStale }) {
  const starved = aps.filter((ap) => (result ? ap.is_starved : ap.rate_mbps === 0)).length;
  const count = isStale ? "unknown" : `${aps.filter((ap) => !isAbsent(ap)).length} of ${aps.length}`;
  const tiles = [...verdict.tiles, ["APs on", count, starved && `${starved} delivered nothing`]];
  const tile = ([title, value, detail]) => html("div", {}, html("dt", {}, title), html("dd", {}, value), html("dd", {}, detail || "\u00a0"));
  show(byId("tiles"), tiles.map(tile));
}

function drawAps({ layout, now, isStale }) {
  const number = (text, tone = "") => html("td", { class: `number ${tone}` }, text);
  const isTimed = now.aps.every((ap) => ap.late_slots !== null);
  byId("late").hidden = !isTimed;
  // The operate stage holds its signals fixed through the fades, so its rates would mislead.
  const isSteady = layout.fades && now.state === "finished";
  const rows = now.aps.map((ap, index) => {
    const state = isStale ? "unknown" : ap.state;
    const [rate, power, outage] = isSteady ? [ap.steady_rate_mbps] : [ap.rate_mbps, ap.power_w, ap.outage];
    const held = ap.signals.map(([channel]) => channel).sort((a, b) => a - b);
    return html(
      "tr",
      {},
      html("td", {}, layout.aps[index]),
      html("td", {}, html("span", { class: `badge ${toneOf(state)}` }, state)),
      html("td", {}, held.map((channel) => layout.channels[channel]).join(", ")),
      number(format.tenths(rate), rate === 0 && state === "on" ? "bad" : ""),
      number(format.watts(power)),
      number(format.percent(outage)),
      number(format.milliseconds(ap.round_trip_ms)),
      ...(isTimed ? [number(format.whole(ap.late_slots), ap.late_slots ? "bad" : "")] : []),
    );
  });
  show(byId("aps"), rows);
  const absent = ["lost", "left", "off", "joining"].flatMap((state) => {
    const count = now.aps.filter((ap) => ap.state === state).length;
    return count ? [`${state}: ${count}`] : [];
  });
  byId("ap-count").textContent = [...absent, ...(isSteady ? ["steady rates"] : [])].join(", ");
}

function drawEvents({ events }) {
  const tone = (kind) => ([...GOES, "exited", "rejected"].includes(kind) ? "bad" : RETURNS.includes(kind) ? "good" : "plain");
  const line = ({ kind, slot, text }) => html("li", { class: tone(kind) }, html("span", {}, format.whole(slot)), html("span", {}, text));
  show(byId("events"), events.slice(-MOST_EVENTS).map(line).reverse());
  byId("event-count").textContent = events.length > MOST_EVENTS ? `the latest ${MOST_EVENTS} of ${format.whole(events.length)}` : "latest first, by slot";
}

follow(receive, lose);
new ResizeObserver(drawSoon).observe(document.body);
