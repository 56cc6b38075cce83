// Hands each part that the server sends to the panel that draws it.

import { showAlarms, showLost, showRefusal, showWarnings } from "./alarms.js";
import { showChannels } from "./channels.js";
import { connect } from "./connection.js";
import { setUpControls, showControls } from "./controls.js";
import { showCourse } from "./course.js";
import { showDecisions } from "./decisions.js";
import { showSpectra, showTraces } from "./eeg.js";
import { showLog } from "./log.js";
import { sendNote, setUpNote, showNote } from "./note.js";
import { showParameters } from "./parameters.js";
import { showReport } from "./report.js";
import { showResults } from "./results.js";
import { showRois } from "./rois.js";
import { showScanner } from "./scanner.js";
import { showScreen } from "./screen.js";
import { showSession } from "./session.js";
import { showSignals } from "./signals.js";
import { chosenView, showViews } from "./views.js";

const state = {};
const panels = {
  session: [showSession],
  course: [(course) => showCourse(course, state.session, command), showControls, showNote],
  report: [showReport],
  rois: [showRois],
  alarms: [showAlarms],
  log: [showLog, showWarnings],
  results: [showResults],
  parameters: [(lines) => showParameters(lines, command)],
  decisions: [showDecisions],
  scanner: [showScanner],
  screen: [showScreen],
  channels: [(channels) => showChannels(channels, command)],
  traces: [showTraces],
  spectra: [showSpectra],
  signals: [showSignals],
};

await document.fonts.load("1em Inter").catch(() => {}); // a canvas does not wait for it

const command = connect({
  view: chosenView,
  isOver: () => state.course?.stage === "closed",
  onRefusal: showRefusal,
  onLost: showLost,
  onParts(parts) {
    Object.assign(state, parts);
    if (parts.course || parts.session || parts.results || parts.rois) showViews(state);
    for (const [name, part] of Object.entries(parts)) {
      if (part) panels[name].forEach((show) => show(part));
    }
  },
});
setUpNote(command);
setUpControls(command, () => state.session?.has_outputs, () => sendNote(command));
