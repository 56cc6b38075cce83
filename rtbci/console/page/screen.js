// The participant's screen, as SVG. Shapes come with the height as 1, and y up.

import { byId, svg } from "./dom.js";

const SCALE = 1000;
const LINE_HEIGHT = 1.25;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `100px ${getComputedStyle(document.body).fontFamily}`;

const at = ([x, y]) => [SCALE * x, -SCALE * y];
const paint = ({ fill, outline, stroke, opacity }) => ({
  fill: fill ?? "none", stroke: outline ?? "none", "stroke-width": SCALE * stroke, opacity,
});
const widthOf = (text, height) => (ruler.measureText(text).width * height) / 100;

function wrap(text, height, room) {
  return text.split("\n").flatMap((paragraph) => {
    const lines = [];
    for (const word of paragraph.split(" ")) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && widthOf(longer, height) <= room) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return lines;
  });
}

// As in the window, text wraps and then shrinks until it fits.
function fit({ text, height, room }) {
  const lines = wrap(text, height, room[0]);
  const fits = (lines.length - 1) * LINE_HEIGHT * height + height <= room[1] && lines.every((line) => widthOf(line, height) <= room[0]);
  return fits || height < 0.01 ? { lines, height } : fit({ text, height: 0.9 * height, room });
}

const DRAW = {
  Disc(shape) {
    const [cx, cy] = at(shape.centre);
    return svg("circle", { cx, cy, r: SCALE * shape.radius, ...paint(shape) });
  },
  Box(shape) {
    const [x, y] = at(shape.centre);
    const [width, height] = shape.size.map((side) => SCALE * Math.abs(side));
    return svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: SCALE * shape.corner, ...paint(shape) });
  },
  Polygon(shape) {
    return svg("polygon", { points: shape.points.map(at).join(" "), ...paint(shape) });
  },
  Line({ points, colour, stroke, opacity }) {
    return svg("polyline", { points: points.map(at).join(" "), ...paint({ outline: colour, stroke: 1.5 * stroke, opacity }) });
  },
  Label(shape) {
    const [x, y] = at(shape.centre);
    const { lines, height } = fit(shape);
    const pitch = SCALE * height * LINE_HEIGHT;
    const spans = lines.map((line, index) => svg("tspan", { x, y: y + pitch * (index - (lines.length - 1) / 2) }, line));
    return svg("text", { fill: shape.colour, opacity: shape.opacity, "font-size": SCALE * height }, ...spans);
  },
};

export const drawShape = (shape) => DRAW[shape.kind](shape);

export function showScreen(shapes) {
  byId("screen").replaceChildren(...shapes.map(drawShape));
}
