"""A run's result in a few lines, for the operator."""

from collections.abc import Iterator

from rtbci.messages import Json
from rtbci.recording.run import Run

RATE_TOLERANCE = 0.02


def digest(run: Run) -> str:
    summary, timing = run.summary, run.summary["timing"]
    state = "complete" if summary["complete"] else "incomplete"
    lost = sum(gap["duration"] for gap in summary["gaps"])
    gaps = f"{lost:.1f} s lost in {len(summary['gaps'])} gap(s)" if lost else "no gaps"
    volumes = f", {timing['volumes']} volumes" if "volumes" in timing else ""
    length = f"{summary['run']['duration']:.1f} s, {timing['ticks']} ticks{volumes}"
    lines = [f"{run.folder}: {state}, {length}, {gaps}"]
    nominal, true = timing["nominal_rate"], timing["true_rate"]
    if true and abs(true / nominal - 1) > RATE_TOLERANCE and summary["run"]["duration"] > 5:
        lines.append(
            f"  Warning: the EEG came at {true:.1f} Hz, not {nominal:g}. Are samples lost?"
        )
    for name in dict.fromkeys(column.partition(".")[0] for column in run.signals):
        lines += [f"  {name}: {line}" for line in _describe(summary[name])]
    return "\n".join(lines)


def _describe(entry: Json) -> Iterator[str]:
    if "mean" in entry:
        yield ", ".join(f"{_number(mean)} in {phase}" for phase, mean in entry["mean"].items())
    if "class_stab" in entry:
        if len(entry["trials"]) > 1:
            yield f"classDis {_beside_chance(entry['class_dis'], entry['class_dis_chance'])}"
        for name, trials in entry["trials"].items():
            parts = [f"{name}, {trials} epochs", f"classStab {_number(entry['class_stab'][name])}"]
            if "rest_dis" in entry:
                value, chance = entry["rest_dis"][name], entry["rest_dis_chance"][name]
                parts.insert(1, f"restDis {_beside_chance(value, chance)}")
            yield ", ".join(parts)


def _beside_chance(value: float | None, chance: float | None) -> str:
    return "n/a" if value is None else f"{_number(value)} (chance {_number(chance)})"


def _number(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.3g}"
