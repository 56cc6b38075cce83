"""How the runs went: quality, timing, the scanner, and what people said."""

from collections.abc import Sequence

from rtbci.analysis.learning.blocks import series_of
from rtbci.analysis.learning.quality import (
    entries_between_runs,
    epoch_counts,
    head_motion,
    lost_seconds,
)
from rtbci.analysis.learning.records import RunRecord
from rtbci.messages import Json
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.sessions.findings import faults_of
from rtbci.report.sessions.names import run_names, session_name
from rtbci.report.style import BLUE, PALE, VERMILION, new_figure
from rtbci.wording import percent, show

Named = Sequence[tuple[str, RunRecord]]

_DELAYS = {
    "processing_ms": "processing",
    "sample_to_screen_ms": "sample to screen",
    "sample_to_device_ms": "sample to device",
    "onset_error_ms": "cue onset error",
}


def recording_sections(records: Sequence[RunRecord], has_whole_sessions: bool) -> list[Section]:
    named = list(zip(run_names(records), records, strict=True))
    sections: dict[str, list[Part]] = {
        "Signal quality and timing": [_quality(named), _gaps(named), _timing(named)],
        "Scanner": [_cleaning(named), _residues(named), *_motion(named)],
        "Answers and notes": [_answers(named), _notes(named, has_whole_sessions)],
    }
    return [
        Section(title, [part for part in parts if not isinstance(part, Table) or part.rows])
        for title, parts in sections.items()
    ]


def _quality(named: Named) -> Table:
    if not any(record.protocol.has_eeg for _, record in named):
        return _quality_without_eeg(named)
    rows = []
    for name, record in named:
        summary = record.summary
        causes = summary["rejected"]["by_cause"]
        found = ", ".join(f"{cause} {percent(share)}" for cause, share in causes.items() if share)
        rejected = 100 * (summary["rejected"]["share"] or 0.0) if causes else None
        withheld = summary["rejected"].get("feedback_withheld")
        rows.append(
            [
                *(name, summary["run"]["duration"], summary["run"]["ended_early"] or "complete"),
                *(rejected, found or "none", epoch_counts(record)[1]),
                *(len(summary["gaps"]), lost_seconds(record), summary["timing"]["true_rate"]),
                None if withheld is None else 100 * withheld,
            ]
        )
    columns = (
        *("run", "length (s)", "end", "rejected (%)", "causes", "epochs left out"),
        *("gaps", "lost (s)", "rate (Hz)", "feedback withheld (%)"),
    )
    flagged = frozenset(index for index, (_, record) in enumerate(named) if faults_of(record))
    caption = (
        "Each run. Rejected is n/a where the protocol rejects no EEG. Withheld is the time for "
        "which an artefact made the feedback neutral, though the data were kept. The rate is "
        "measured from the timestamps."
    )
    caption += " Shaded runs are named in the findings." if flagged else ""
    return Table("run-quality", caption, columns, rows, flagged)


def _quality_without_eeg(named: Named) -> Table:
    rows = []
    for name, record in named:
        run, timing = record.summary["run"], record.summary["timing"]
        volumes = timing["volumes"], timing["missing_volumes"]
        rows.append([name, run["duration"], run["ended_early"] or "complete", *volumes])
    flagged = frozenset(index for index, (_, record) in enumerate(named) if faults_of(record))
    caption = "Each run." + (" Shaded runs are named in the findings." if flagged else "")
    columns = ("run", "length (s)", "end", "volumes received", "volumes lost")
    return Table("run-quality", caption, columns, rows, flagged)


def _gaps(named: Named) -> Table:
    rows = [[name, g["onset"], g["duration"]] for name, r in named for g in r.summary["gaps"]]
    columns = ("run", "onset (s)", "duration (s)")
    return Table("gaps", "Each gap in the EEG.", columns, rows, is_shown=len(rows) <= 12)


def _timing(named: Named) -> Table:
    rows = []
    for name, record in named:
        if record.header.is_live:
            timing = record.summary["timing"]
            for key, delay in _DELAYS.items():
                if spread := timing.get(key):
                    late = timing["late_ticks"] if key == "processing_ms" else ""
                    title = delay if record.protocol.has_eeg else delay.replace("sample", "tick")
                    rows.append([name, title, spread["median"], spread["p99"], spread["max"], late])
    columns = ("run", "delay", "median (ms)", "99th percentile (ms)", "longest (ms)", "late ticks")
    return Table("run-timing", "Timing of the live runs.", columns, rows, is_shown=len(rows) <= 30)


def _cleaning(named: Named) -> Table:
    rows = []
    for name, record in named:
        if cleaning := record.summary["rejected"].get("cleaning"):
            gradient, pulse = cleaning.get("gradient", {}), cleaning.get("pulse", {})
            rows.append(
                [
                    *(name, cleaning["ready_after"], 100 * cleaning["neutral_share"]),
                    *(gradient.get("markers"), gradient.get("restarts"), pulse.get("per_minute")),
                ]
            )
    columns = ("run", "ready after (s)", "not clean (%)", "volume markers", "restarts")
    caption = "Removal of the gradient and pulse artefacts. EEG that is not clean is not used."
    return Table("eeg-cleaning", caption, (*columns, "pulse (1/min)"), rows)


def _residues(named: Named) -> Table:
    rows = []
    for name, record in named:
        cleaning = record.summary["rejected"].get("cleaning", {})
        for kind in (step["kind"] for step in record.header.eeg.clean):
            if (step := cleaning.get(kind, {})).get("residue") is not None:
                title = f"{kind}, beats from the EEG" if step.get("from_eeg") else kind
                median, worst = 100 * step["residue"], 100 * step["worst_residue"]
                rows.append([name, title, median, worst, step["worst_electrode"]])
    columns = ("run", "step", "median electrode (%)", "worst electrode (%)", "which")
    caption = (
        "Residue: what each step left of its artefact, as a share of the EEG's own power. "
        "At 100 %, half of the cleaned signal is artefact. The limit on the residue applies only "
        "to the median electrode."
    )
    return Table("eeg-residue", caption, columns, rows)


def _motion(named: Named) -> list[Part]:
    measured = [(name, r, motion) for name, r in named if (motion := head_motion(r))]
    if not measured:
        return []
    figure, ((axes,),) = new_figure(height=2.2)
    rows: list[list[object]] = []
    for name, record, _ in measured:
        millimetres, has_moved = series_of(record).motion.T
        first = len(rows)
        if first:
            axes.axvline(first - 0.5, color=PALE)
        axes.plot(range(first, first + len(millimetres)), millimetres, color=BLUE, linewidth=1)
        moved = has_moved.nonzero()[0]
        axes.plot(first + moved, millimetres[moved], "x", color=VERMILION)
        rows += [[name, i, mm, bool(has_moved[i])] for i, mm in enumerate(millimetres.tolist())]
    axes.set(xlabel="Volume, run after run", ylabel="Displacement (mm)", ylim=(0, None))
    caption = "Head motion from volume to volume. A cross marks a volume that was left out for it."
    totals = [[name, m.volumes, m.mean, m.largest, m.moved] for name, _, m in measured]
    columns = ("run", "volumes", "mean (mm)", "largest (mm)", "left out")
    return [
        Chart("head-motion", caption, figure, ("run", "volume", "mm", "left out"), rows),
        Table("head-motion-by-run", "Framewise displacement in each run.", columns, totals),
    ]


def _answers(named: Named) -> Table:
    rows = [
        [name, record.protocol.questions[key].ask, "no answer" if answer is None else str(answer)]
        for name, record in named
        if not record.is_blinded  # "the ball ignored me" tells the arm
        for key, answer in record.summary["run"]["answers"].items()
    ]
    return Table("answers", "The participant's answers.", ("after run", "question", "answer"), rows)


def _notes(named: Named, has_whole_sessions: bool) -> Table:
    rows = []
    for name, record in named:
        run = record.summary["run"]
        rows += [[name, "rtbci", text] for text in dict.fromkeys(run["notes"])]
        rows += [[name, "operator", _control(each)] for each in run["controls"]]
    records = [record for _, record in named]
    sessions = {record.folder.parent: session_name(record) for record in records}
    for folder, session in sessions.items() if has_whole_sessions else ():
        for action, text in entries_between_runs(folder, records):
            where = f"session {session}, between runs"
            rows.append([where, "operator", f"{action}: {text}" if text else action])
    caption = "Warnings, and what the operator did and noted."
    return Table("notes", caption, ("run", "from", "text"), rows)


def _control(control: Json) -> str:
    what = f"{control['action']} at {show(round(control['onset'], 1))} s"
    return f"{what}: {control['text']}" if control["text"] else what
