// The head map. Trouble changes a channel's shape as well as its colour.

import { byId, html, setText, svg } from "./dom.js";

const RIM = 100;
const LOOKS = { noisy: "poor", bridged: "poor", flat: "dead", railed: "dead", missing: "dead" };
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
  const attributes = { transform: `translate(${RIM * x} ${-RIM * y})`, role: "button", tabindex: 0 };
  const mark = svg("g", attributes,
    svg("title"),
    svg("rect", { x: -radius, y: -radius, width: 2 * radius, height: 2 * radius }),
    svg("text", { "font-size": radius * (short.length > 2 ? 0.78 : 0.92) }, short));
  mark.onkeydown = ({ key }) => (key === "Enter" || key === " ") && mark.onclick();
  return mark;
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
  byId("head").toggleAttribute("hidden", !places.length);
  byId("head").replaceChildren(...outline(), ...marks.filter((_, column) => channels[column].place));
  byId("unplaced").replaceChildren(...marks.filter((_, column) => !channels[column].place));
}

function update(mark, { name, place, state, amplitude, mains, is_bad: isBad, is_needed: isNeeded }) {
  const look = ["channel", LOOKS[state] ?? state, isNeeded && "needed", isBad && "marked"].filter(Boolean).join(" ");
  const tip = `${name}: ${isBad ? "marked bad" : state}, ${amplitude} µV RMS, mains ${mains} µV`;
  if (place) setText(mark.querySelector("title"), tip);
  else mark.title = tip;
  if (mark.getAttribute("class") === look) return;
  mark.setAttribute("class", look);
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
  setText(byId("channels-verdict"), isKnown ? verdict : "measuring");
  const troubles = electrodes
    .filter((channel) => channel.is_bad || LOOKS[channel.state])
    .map((channel) => `${channel.name} ${channel.is_bad ? "marked bad" : channel.state}`);
  if (troubles.length > MOST_NAMED) troubles.splice(MOST_NAMED, Infinity, `${troubles.length - MOST_NAMED} more`);
  const ringed = channels.some((channel) => channel.is_needed) ? "Ringed: in use. " : "";
  setText(byId("channel-key"), troubles.join(" · ") || `${ringed}Click one to mark it bad.`);
}
