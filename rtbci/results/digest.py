"""A run's result in a few lines, for the operator."""

from collections.abc import Iterator

from rtbci.messages import Json
from rtbci.recording.run import Run
from rtbci.results.advice import advice_on
from rtbci.results.dead_electrodes import dead_electrode_warnings
from rtbci.results.judging import Judgement, judge
from rtbci.results.runs import judged_run
from rtbci.signals.base import SignalSettings, describe_signal
from rtbci.signals.results import SignalResults

RATE_TOLERANCE = 0.02
_OF_SEVERAL_RUNS = ("improved", "transfer")


def digest(run: Run, judgement: Judgement | None = None) -> str:
    """Return the lines that the terminal prints after a run."""
    judgement = judgement or judge([judged_run(run)])
    summary, timing = run.summary, run.summary["timing"]
    state = "complete" if summary["complete"] else "incomplete"
    lost = sum(gap["duration"] for gap in summary["gaps"])
    gaps = f"{lost:.1f} s lost in {len(summary['gaps'])} gap(s)" if lost else "no gaps"
    if missing := timing.get("missing_volumes"):
        gaps = f"{missing} more never came"
    volumes = f", {timing['volumes']} volumes" if "volumes" in timing else ""
    length = f"{summary['run']['duration']:.1f} s, {timing['ticks']} ticks{volumes}"
    rejected = summary["rejected"]
    artefacts = f", {rejected['share'] or 0:.0%} rejected" if rejected["by_cause"] else ""
    lines = [f"{run.folder}: {state}, {length}, {gaps}{artefacts}"]
    if has_wrong_rate(summary):
        nominal, true = timing["nominal_rate"], timing["true_rate"]
        lines.append(
            f"Warning: the EEG came at {true:.1f} Hz, not {nominal:g}. Are samples lost? Check "
            "the amplifier's rate and its connection."
        )
    lines += [f"Warning: {text}" for text in dead_electrode_warnings(summary)]
    lines += [f"Warning: {caveat.text}" for caveat in judgement.verdict.leading_warnings]
    lines += [*signal_lines(judgement), *verdict_lines(judgement)]
    if advice := advice_on(judgement):
        lines.append(advice.text)
    return "\n  ".join(lines)


def has_wrong_rate(summary: Json) -> bool:
    """Tell whether a run's EEG came at another rate than its source states."""
    nominal, true = summary["timing"]["nominal_rate"], summary["timing"]["true_rate"]
    is_measured = true and summary["run"]["duration"] > 5
    return bool(is_measured and abs(true / nominal - 1) > RATE_TOLERANCE)


def verdict_lines(judgement: Judgement) -> list[str]:
    """Return the opening words of the report's findings on this one run."""
    findings, evidence = judgement.verdict.findings, judgement.evidence
    unasked = (*_OF_SEVERAL_RUNS, *(() if evidence.is_answering else ("modulated",)))
    return [each.headline or each.text for each in findings if each.code not in unasked]


def signal_lines(judgement: Judgement) -> Iterator[str]:
    """Yield each signal's numbers, less the means that a finding on the feedback stands for."""
    (judged,) = judgement.runs
    signals, owners = judged.protocol.signals, judged.protocol.columns()
    covered = [each.contrast.driver.column for each in judgement.evidence.movements if each.p_value]
    for column in covered:  # grows by the signals that each is made from
        covered += signals[owners[column]].needs().columns()
    for name, results in judged.results.items():
        with_means = name not in covered and not judged.has_open_phases  # their ends bias them
        with_means = with_means and has_phase_means(signals[name])
        yield from (f"{name}: {line}" for line in _describe(results, with_means))


def has_phase_means(signal: SignalSettings) -> bool:
    """Tell whether its means describe the phases that they are listed under."""
    about = describe_signal(signal)
    return about.has_phase_means or bool(about.measures)


def _describe(results: SignalResults, with_means: bool) -> list[str]:
    if results.fault:
        return [f"{results.fault}."]
    means = (results.lagged_means or results.means.get("", {})) if with_means else {}
    lines = [", ".join(f"{_number(m)} in {phase}" for phase, m in means.items())] if means else []
    if means and results.lagged_means:
        lines[0] += f" (allowing for its lag of {results.lag:g} s)"
    lines += results.lines or [f"{score.name} {score.text}" for score in results.scores]
    if results.is_trained:
        lines.append(f"{lines.pop()}, and trained on this run" if lines else "trained on this run")
    return lines


def _number(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.3g}"
