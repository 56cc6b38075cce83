"""A run's result in a few lines, for the operator."""

from collections.abc import Iterator

from rtbci.messages import Json
from rtbci.recording.run import Run
from rtbci.results.advice import advice_on, beside_chance

RATE_TOLERANCE = 0.02


def digest(run: Run) -> str:
    summary, timing = run.summary, run.summary["timing"]
    state = "complete" if summary["complete"] else "incomplete"
    lost = sum(gap["duration"] for gap in summary["gaps"])
    gaps = f"{lost:.1f} s lost in {len(summary['gaps'])} gap(s)" if lost else "no gaps"
    volumes = f", {timing['volumes']} volumes" if "volumes" in timing else ""
    length = f"{summary['run']['duration']:.1f} s, {timing['ticks']} ticks{volumes}"
    rejected = summary["rejected"]
    artefacts = f", {rejected['share'] or 0:.0%} rejected" if rejected["by_cause"] else ""
    lines = [f"{run.folder}: {state}, {length}, {gaps}{artefacts}"]
    nominal, true = timing["nominal_rate"], timing["true_rate"]
    if true and abs(true / nominal - 1) > RATE_TOLERANCE and summary["run"]["duration"] > 5:
        lines.append(
            f"  Warning: the EEG came at {true:.1f} Hz, not {nominal:g}. Are samples lost?"
        )
    for name in dict.fromkeys(column.partition(".")[0] for column in run.signals):
        lines += [f"  {name}: {line}" for line in _describe(summary[name])]
    if advice := advice_on(summary):
        lines.append(f"  {advice.text}")
    return "\n".join(lines)


def _describe(entry: Json) -> Iterator[str]:
    if entry.get("mean"):
        yield ", ".join(f"{_number(mean)} in {phase}" for phase, mean in entry["mean"].items())
    if "confusion" in entry:
        yield from _describe_decoder(entry)
    if "class_stab" in entry:
        if len(entry["trials"]) > 1:
            yield f"classDis {beside_chance(entry['class_dis'], entry['class_dis_chance'])}"
        for name, trials in entry["trials"].items():
            parts = [f"{name}, {trials} epochs", f"classStab {_number(entry['class_stab'][name])}"]
            if "rest_dis" in entry:
                value, chance = entry["rest_dis"][name], entry["rest_dis_chance"][name]
                parts.insert(1, f"restDis {beside_chance(value, chance)}")
            yield ", ".join(parts)


def _describe_decoder(entry: Json) -> Iterator[str]:
    if entry["accuracy"] is not None:
        yield f"accuracy {beside_chance(entry['accuracy'], entry['accuracy_chance'], '.0%')}"
        for name, decoded in entry["confusion"].items():
            share, chance = entry["class_accuracy"][name], entry["class_accuracy_chance"][name]
            taken = ", ".join(f"{count} as {other}" for other, count in decoded.items())
            yield f"{name} {beside_chance(share, chance, '.0%')}: {taken}"
    validated = beside_chance(entry["cv_accuracy"], entry["cv_accuracy_chance"], ".0%")
    yield f"cross-validated {validated}" + (", and trained on this run" if entry["trained"] else "")


def _number(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.3g}"
