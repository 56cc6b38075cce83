// The head map. Trouble changes a channel's shape as well as its colour.

import { byId, html, setText, svg } from "./dom.js";

const RIM = 100;
const LOOKS = { noisy: "poor", bridged: "poor", unused: "poor", flat: "dead", railed: "dead", missing: "dead" };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const MOST_NAMED = 4;
let channels = [];
let marks = [];

const outline = () => [
  svg("path", { class: "outline", d: "M-11-98 0-114 11-98" }),
  ...[-1, 1].map((side) => svg("ellipse", { class: "outline", cx: side * 101, rx: 8, ry: 19 })),
  svg("circle", { class: "outline", r: RIM }),
  svg("path", { class: "guide", d: "M-100 0H100M0-100V100" }),
  svg("circle", { class: "guide", r: 0.8 * RIM }),
];

function radiusFor(places) {
  const gaps = places.flatMap((a, index) => places.slice(0, index).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1])));
  return Math.max(6.5, Math.min(13, 0.47 * RIM * Math.min(...gaps)));
}

function electrode({ name, place: [x, y] }, radius) {
  const short = name.replace(/^EEG[ _-]+|[ _]*-[ _]*\w*ref$|\.+$/gi, "");
  const attributes = { transform: `translate(${RIM * x} ${-RIM * y})`, role: "button", tabindex: -1 };
  const mark = svg("g", attributes,
    svg("title"),
    svg("rect", { x: -radius, y: -radius, width: 2 * radius, height: 2 * radius }),
    svg("text", { "font-size": radius * (short.length > 2 ? 0.78 : 0.92) }, short));
  return mark;
}

// Tab stops once at the head, however many electrodes it has. The arrows then go to the nearest in their direction.
function steer(event) {
  const from = marks.indexOf(event.target);
  if (from < 0 || !(event.key in ARROWS || event.key === "Enter" || event.key === " ")) return;
  event.preventDefault();
  if (!(event.key in ARROWS)) return marks[from].onclick();
  const [[x, y], [right, up]] = [channels[from].place, ARROWS[event.key]];
  const costs = channels.map(({ place }) => {
    const [dx, dy] = place ? [place[0] - x, place[1] - y] : [0, 0];
    const ahead = dx * right + dy * up;
    return ahead > 0.01 ? ahead + 3 * Math.abs(dx * up - dy * right) : Infinity;
  });
  const least = Math.min(...costs);
  if (least === Infinity) return;
  const to = marks[costs.indexOf(least)];
  marks[from].setAttribute("tabindex", -1);
  to.setAttribute("tabindex", 0);
  to.focus();
}

// The marks are made once, so that a click never falls between two drawings.
function build(command) {
  const places = channels.map((channel) => channel.place).filter(Boolean);
  const radius = radiusFor(places);
  marks = channels.map((channel, column) => {
    const mark = channel.place ? electrode(channel, radius) : html("button", {}, channel.name);
    mark.dataset.channel = channel.name;
    mark.onclick = () => command(channels[column].is_bad ? "good" : "bad", channel.name);
    return mark;
  });
  marks.find((_, column) => channels[column].place)?.setAttribute("tabindex", 0);
  byId("head").addEventListener("keydown", steer);
  for (const type of ["keyup", "focusout"]) byId("head").addEventListener(type, () => showChannels(channels, command)); // for the hint
  byId("head").toggleAttribute("hidden", !places.length);
  byId("head").replaceChildren(...outline(), ...marks.filter((_, column) => channels[column].place));
  byId("unplaced").replaceChildren(...marks.filter((_, column) => !channels[column].place));
}

function update(mark, { name, place, state, amplitude, mains, is_bad: isBad, is_needed: isNeeded }) {
  const look = ["channel", LOOKS[state] ?? state, isNeeded && "needed", isBad && "marked"].filter(Boolean).join(" ");
  const tip = state === "stale" ? `${name}: no EEG` : `${name}: ${isBad ? "marked bad" : state}, ${amplitude} µV RMS, mains ${mains} µV`;
  if (place) setText(mark.querySelector("title"), tip);
  else mark.title = tip;
  if (mark.getAttribute("class") === look) return;
  mark.setAttribute("class", look);
  mark.setAttribute("aria-pressed", isBad);
  mark.querySelector("rect")?.setAttribute("rx", LOOKS[state] && !isBad ? 2 : 99);
}

export function showChannels(present, command) {
  channels = present;
  if (!marks.length) build(command);
  channels.forEach((channel, column) => update(marks[column], channel));

  const electrodes = channels.filter((channel) => channel.is_eeg);
  const good = electrodes.filter((channel) => channel.state === "ok" && !channel.is_bad);
  const isKnown = channels[0].state !== "unknown";
  const isScanning = channels.some((channel) => channel.state === "scanning");
  const verdict = isScanning ? "noise not judged under gradients" : `${good.length} of ${electrodes.length} good`;
  const isStale = channels[0].state === "stale";
  document.body.classList.toggle("is-stale", isStale);
  setText(byId("channels-verdict"), isStale ? "no EEG" : isKnown ? verdict : "measuring");
  const troubles = electrodes
    .filter((channel) => channel.is_bad || LOOKS[channel.state])
    .map((channel) => `${channel.name} ${channel.is_bad ? "marked bad" : channel.state}`);
  if (troubles.length > MOST_NAMED) troubles.splice(MOST_NAMED, Infinity, `${troubles.length - MOST_NAMED} more`);
  const ringed = channels.some((channel) => channel.is_needed) ? "Ringed: in use. " : "";
  if (channels.some((channel) => channel.state === "unused")) troubles.push("Check again, under EEG, to use it");
  const hint = byId("head").querySelector(":focus-visible") ? "Arrows move. Enter marks it bad." : `${ringed}Click one to mark it bad.`;
  setText(byId("channel-key"), troubles.join(" · ") || hint);
}
