// The run's outcomes so far, its staircases, and the state of each output.

import { byId, figure, html } from "./dom.js";
import { counted } from "./format.js";

function output({ name, is_on: isOn, ended_by: endedBy, is_dose_reached: isAtDose, activations }) {
  const [state, kind] = isOn ? ["● On", "on"] : isAtDose ? ["○ Off, dose reached", "attention"] : ["○ Off", ""];
  const node = figure(`${name} · ${counted(activations, "activation")}`, state, `output ${kind}`);
  if (endedBy && !isAtDose) node.lastChild.append(html("span", {}, `ended by: ${endedBy}`));
  return node;
}

export function showDecisions({ outcomes, staircases, outputs }) {
  byId("decisions").replaceChildren(
    ...outcomes.map(([name, count]) => figure(name, String(count))),
    ...staircases.map(([name, value]) => figure(`${name} (staircase)`, value)),
    ...outputs.map(output),
  );
}
