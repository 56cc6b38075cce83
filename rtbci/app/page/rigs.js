// The Rigs tab: the editor, and beside it the streams and serial ports in reach.

import { call } from "./api.js";
import { html } from "./console/dom.js";
import { counted } from "./console/format.js";
import { workspace } from "./editing/workspace.js";
import { button, problem } from "./widgets.js";

const asName = (text) => text.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 40).replace(/^-|-$/g, "") || "our-lab";
const muted = (text) => html("p", { class: "muted" }, text);

export async function show(panel, parts, signal) {
  const status = html("p", { class: "muted", role: "status" }, "Start the amplifier’s LSL program, or plug in the board’s dongle. Then search.");
  const trouble = problem();
  const found = html("div", { class: "found" });
  const side = html("section", { class: "card side reach", "aria-label": "In reach" }, html("div", { class: "tools" }, html("h2", {}, "In reach"), button("Search", search)), status, trouble, found);

  // The buttons stay enabled, since a disabled one would lose the focus.
  async function work(text, task) {
    if (side.classList.contains("busy")) return;
    side.classList.add("busy");
    [status.textContent, trouble.textContent] = [text, ""];
    try {
      status.textContent = (await task()) ?? "";
    } catch (error) {
      [status.textContent, trouble.textContent] = ["", error.message];
    }
    side.classList.remove("busy");
  }

  function maker(what, name, route, request) {
    const node = button("Make a rig", () => work(`Reading ${what}…`, async () => space.startDraft(asName(name()), await call(route, request()))));
    node.ariaLabel = `Make a rig from ${what}`;
    return node;
  }

  function stream({ uid, name, type, channels, rate, host, can_be_eeg: canBeEeg }) {
    const facts = [type, counted(channels, "channel"), rate ? `${+rate.toFixed(2)} Hz` : "no regular rate", `on ${host}`];
    return html("li", {}, html("div", {}, html("b", {}, name), muted(facts.filter(Boolean).join(" · "))), canBeEeg && maker(name, () => name, "rigs/from-stream", () => ({ uid })));
  }

  function port({ device, description, likely_board: likely }, boards) {
    const board = html("select", { "aria-label": `Board on ${device}` }, html("option", { value: "" }, "Which board?"), ...boards.map((name) => html("option", {}, name)));
    if (boards.includes(likely)) board.value = likely;
    const tools = boards.length ? [board, maker(device, () => board.value, "rigs/from-board", () => ({ board: board.value, port: device }))] : [];
    return html("li", {}, html("div", {}, html("b", {}, device), muted(description)), ...tools);
  }

  function search() {
    work("Searching…", async () => {
      const { streams, ports, boards, notes } = await call("rigs/search");
      found.replaceChildren(
        html("h3", {}, "LSL streams"),
        streams.length ? html("ul", {}, ...streams.map(stream)) : muted("None answered. Start the amplifier’s LSL program, and search again."),
        html("h3", {}, "Boards on serial ports"),
        ports.length ? html("ul", {}, ...ports.map((each) => port(each, boards))) : muted("No serial port was found."),
        ...notes.map(muted),
        muted("A port does not tell which board is on it, so choose that yourself. Bluetooth and Wi-Fi boards cannot be listed: start from a shipped rig, such as muse or unicorn."),
      );
      return `Found ${counted(streams.length, "stream")} and ${counted(ports.length, "serial port")}.`;
    });
  }

  const tab = {
    kind: "rigs",
    noun: "rig",
    intro: "A rig says what the room has: the amplifier, the participant’s screen and any devices. Make one from what is in reach, or save a copy of one of these.",
    side,
    request: () => ({}),
    summary: ({ sources }) => `Inputs: ${Object.entries(sources).map((pair) => pair.join(" from ")).join(", ") || "none"}.`,
    onOpen() {},
    showChecked() {},
  };
  const space = await workspace(panel, tab, parts, signal);
}
