// Steps through a protocol's screens, drawn as the console draws the participant's.

import { html, setText, svg } from "../console/dom.js";
import { drawShape } from "../console/screen.js";
import { button } from "../widgets.js";

const SCALE = 1000; // as in screen.js

function draw(shape) {
  if (shape.kind !== "Image") return drawShape(shape);
  const [x, y, side] = [...shape.centre, shape.side].map((length) => SCALE * length);
  return svg("image", { href: `api/protocols/image?${new URLSearchParams({ name: shape.name })}`, x: x - side / 2, y: -y - side / 2, width: side, height: side });
}

export function screenStepper() {
  const picture = svg("svg", { viewBox: "-667 -500 1334 1000", role: "img" });
  const caption = html("p", { class: "caption", role: "status" });
  const note = html("p", { class: "muted" });
  const slider = html("input", { type: "range", min: "0", value: "0", "aria-label": "Screen" });
  const count = html("span", { class: "muted" });
  const steps = html("div", { class: "steps" }, button("Previous", () => step(-1)), slider, count, button("Next", () => step(1)));
  let screens = [];

  function show() {
    const screen = screens[slider.valueAsNumber];
    for (const node of [picture, caption, steps]) node.toggleAttribute("hidden", !screen);
    if (!screen) return;
    const words = screen.shapes.filter((shape) => shape.kind === "Label").map((shape) => shape.text);
    picture.ariaLabel = ["Participant’s screen", ...words].join(". ");
    picture.replaceChildren(...screen.shapes.map(draw));
    setText(count, `${slider.valueAsNumber + 1} of ${screens.length}`);
    slider.ariaValueText = count.textContent;
    setText(caption, [screen.run, screen.caption, ...screen.sounds.map((sound) => `plays ${sound}`)].filter(Boolean).join(" · "));
  }

  function step(by) {
    slider.valueAsNumber += by;
    show();
  }

  slider.oninput = show;
  return {
    node: html("div", { class: "screens" }, steps, picture, caption, note),
    take(answer) {
      screens = answer.screens;
      slider.max = Math.max(0, screens.length - 1);
      setText(note, answer.note);
      show();
    },
    rewind: () => (slider.value = 0),
  };
}
