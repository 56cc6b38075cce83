"""A methods paragraph, from what the journals say was run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import median

from rtbci.analysis.learning.records import RunRecord
from rtbci.core.sham import ShamMode
from rtbci.report.methods_protocol import describe_protocol
from rtbci.report.page import Section
from rtbci.signals.inputs import MISC
from rtbci.sources import is_simulated
from rtbci.wording import counted, joined, span

_SOURCES = {
    ShamMode.OWN: "the participant's own signal",
    ShamMode.YOKED: "yoked sham (a donor's recording, or smoothed noise while there was no donor)",
    ShamMode.CONTROL: "a control signal",
}
_LIBRARIES = {
    "python": "Python",
    "numpy": "NumPy",
    "scipy": "SciPy",
    "scikit-learn": "scikit-learn",
    "pyriemann": "pyRiemann",
}


def methods_section(records: Sequence[RunRecord]) -> Section:
    if not records:
        return Section("Methods", [])
    paragraphs = [" ".join([describe_amount(records), *describe_recording(records)])]
    variants = by_protocol(records)
    for runs in variants:
        lead = f"Protocol {runs[0].protocol.name}"
        lead += f" ({counted(len(runs), 'run')})" if len(variants) > 1 else ""
        paragraphs.append(" ".join([f"{lead} was run as follows.", *describe_protocol(runs)]))
    closing = [describe_sham(records), _describe_timing(records), describe_software(records)]
    return Section("Methods", [*paragraphs, " ".join(filter(None, closing))])


def by_protocol(records: Sequence[RunRecord]) -> list[list[RunRecord]]:
    """Group runs by their protocol's content, which may have been edited under one name."""
    groups: dict[str, list[RunRecord]] = {}
    for record in records:
        groups.setdefault(repr(record.header.protocol), []).append(record)
    return list(groups.values())


def origin_of(record: RunRecord) -> str:
    """Return `replayed`, `simulated` or `live`. A played file looks live, as any stream does."""
    if record.header.is_replay:
        return "replayed"
    main_input = record.protocol.eeg_input or next(iter(record.protocol.roi_inputs))
    is_made_up = is_simulated(_source(record, main_input))
    return "simulated" if is_made_up or "rtbci-simulator" in record.header.eeg.name else "live"


def describe_amount(records: Sequence[RunRecord]) -> str:
    people = {record.participant for record in records} - {""}
    sessions = {(record.participant, record.session) for record in records if record.participant}
    minutes = sum(record.summary["run"]["duration"] for record in records) / 60
    text = f"The data comprise {counted(len(records), 'run')} ({minutes:,.1f} min)"
    if people:
        text += (
            f" from {counted(len(sessions), 'session')} of {counted(len(people), 'participant')}"
        )
    early = sum(not record.is_complete for record in records)
    text += f"; {counted(early, 'run')} ended early" if early else ""
    if trials := sum(map(_trials_done, records)):
        text += f". They hold {'at least ' if early else ''}{counted(trials, 'whole trial')}"
    return f"{text}."


def describe_recording(records: Sequence[RunRecord]) -> list[str]:
    describers = (_describe_eeg, _describe_sampled, _describe_rois)
    return [text for describe in describers for text in _variants(records, describe)]


def describe_sham(records: Sequence[RunRecord]) -> str:
    shown = [record for record in records if record.header.run and record.header.run.feedback]
    if not any(record.header.sham for record in shown):
        return ""
    if any(record.is_blinded for record in shown):
        return "Feedback was real or sham by the participant's arm, which is still concealed."
    sources = [r.header.sham.source if r.header.sham else ShamMode.OWN for r in shown]
    parts = [
        f"{text} in {counted(sources.count(source), 'run')}"
        for source, text in _SOURCES.items()
        if source in sources
    ]
    return f"Feedback followed {joined(parts)}."


def describe_software(records: Sequence[RunRecord]) -> str:
    def versions(key: str) -> str:
        return joined(sorted({r.header.environment.get(key, "") for r in records} - {""}))

    if not versions("rtbci"):
        return "The software was rtbci, whose version was not recorded."
    used = [f"{name} {versions(key)}" for key, name in _LIBRARIES.items() if versions(key)]
    return f"The software was rtbci {versions('rtbci')} ({', '.join(used)}; {versions('system')})."


def _variants(
    records: Sequence[RunRecord], describe: Callable[[RunRecord], Iterable[str]]
) -> list[str]:
    texts = [" ".join(describe(record)) for record in records]
    distinct = [text for text in dict.fromkeys(texts) if text]
    if len(set(texts)) == 1:
        return distinct
    return [f"In {counted(texts.count(text), 'run')}: {text}" for text in distinct]


def _source(record: RunRecord, name: str) -> str:
    return str((record.header.rig or {}).get("inputs", {}).get(name, {}).get("source", ""))


def _describe_eeg(record: RunRecord) -> Iterator[str]:
    eeg = record.header.eeg
    if eeg.is_clock:
        yield "No EEG was used."
        if origin_of(record) == "replayed":
            yield "The run was replayed offline, so nobody received the feedback."
        return
    what = f"EEG ({counted(sum(eeg.is_eeg), 'channel')}, {eeg.rate:g} Hz)"
    source = _source(record, record.protocol.eeg_input)
    yield {
        "replayed": f"{what} was replayed offline, so nobody received the feedback.",
        "simulated": f"{what} was simulated by rtbci; no person was recorded.",
        "live": f"{what} was received live from {eeg.name} (source: {source or 'not recorded'}).",
    }[origin_of(record)]
    if not eeg.has_unit:
        yield "The source stated no unit, and microvolts were assumed."
    if eeg.notch:
        yield f"A notch filter removed {eeg.notch:g} Hz."
    if eeg.clean:
        steps = (", ".join(f"{k} {v}" for k, v in s.items() if v is not None) for s in eeg.clean)
        yield f"Scanner artefacts were removed online ({'; then '.join(steps)})."


def _describe_sampled(record: RunRecord) -> Iterator[str]:
    for each in record.header.eeg.others:
        stream = each.stream or record.header.eeg
        kind = "" if each.kind == MISC else f"{each.kind.upper()} "
        what = f"The {kind}input {each.name} ({joined(each.channels)}; {stream.rate:g} Hz)"
        if each.stream is None:
            yield f"{what} came with the EEG, and was kept out of its reference."
        elif record.header.is_replay:
            yield f"{what} was replayed from {stream.name}."
        elif is_simulated(_source(record, each.name)) or "rtbci-simulator" in stream.name:
            yield f"{what} was simulated."
        else:
            yield f"{what} was received live from {stream.name}."
        if each.stream and stream.notch:
            yield f"A notch filter removed {stream.notch:g} Hz from it."


def _describe_rois(record: RunRecord) -> Iterator[str]:
    for name, roi in record.protocol.roi_inputs.items():
        source = _source(record, name)
        how = "were simulated" if is_simulated(source) else f"came from the source {source}"
        how = "were replayed" if record.header.is_replay else how
        if record.summary["timing"].get("volumes"):
            yield f"BOLD values of {joined(roi.channels)} (TR {roi.tr:g} s) {how}."
        else:
            yield f"No BOLD values of {joined(roi.channels)} arrived."


def _trials_done(record: RunRecord) -> int:
    """In a run that ended early, count up to its first pause, which moves the later trials."""
    phases = record.header.run.phases if record.header.run else ()
    ends = {phase.trial: phase.onset + phase.duration for phase in phases if phase.trial}
    if record.is_complete:
        return len(ends)
    run = record.summary["run"]
    pauses = [each["onset"] for each in run["controls"] if each["action"] == "pause"]
    return sum(end <= min([run["duration"], *pauses]) for end in ends.values())


def _describe_timing(records: Sequence[RunRecord]) -> str:
    with_eeg = [record for record in records if record.protocol.has_eeg]
    if not with_eeg:  # a tick's delay is a small part of a volume's
        return "The delay from volume to screen was not measured."
    spreads = (record.summary["timing"].get("sample_to_screen_ms") for record in with_eeg)
    medians = [round(spread["median"]) for spread in spreads if spread]
    if not medians:
        return "The delay from sample to screen was not measured."
    across = f"; runs ranged over {span(medians)} ms" if len(set(medians)) > 1 else ""
    return (
        f"From the newest sample's timestamp to the screen's flip took {median(medians):g} ms "
        f"(median of {counted(len(medians), 'run')}{across}), which leaves out the amplifier's "
        "and the monitor's own delays."
    )
