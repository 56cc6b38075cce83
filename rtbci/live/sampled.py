"""The live inputs beside the EEG, such as EMG: opening, checking and polling them."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from rtbci.core.sampled import STALE_SECONDS
from rtbci.lsl import now
from rtbci.messages import ClockOffset, EegInfo, Note, Samples, StreamOffset, StreamSamples
from rtbci.preflight.clocks import check_rate, measure_rate
from rtbci.preflight.findings import Finding
from rtbci.preflight.sampled import check_input
from rtbci.protocol.load import Protocol
from rtbci.protocol.sampled import attach, in_columns, in_stream
from rtbci.rig import Rig
from rtbci.sources.base import EegSourceSettings, SourceContext
from rtbci.sources.eeg.amplifier import Amplifier


class SampledStream:
    """An input that is a stream of its own. Only the processing thread polls it."""

    def __init__(self, name: str, amplifier: Amplifier) -> None:
        self.name, self.amplifier = name, amplifier
        self._was_silent = False

    @property
    def offset(self) -> StreamOffset:
        return self._own(self.amplifier.clock_offset)

    def poll(self, has_run: bool) -> list[StreamSamples | StreamOffset | Note]:
        """Return what has come, without waiting. In a run, the engine tells of a silence."""
        arrivals: list[StreamSamples | StreamOffset | Note] = []
        for arrival in self.amplifier.pull(round(self.amplifier.info.rate), 0.0):
            if isinstance(arrival, Samples) and len(arrival.stamps):
                arrivals.append(StreamSamples(self.name, arrival.stamps, arrival.data))
            elif isinstance(arrival, ClockOffset):
                arrivals.append(self._own(arrival))
            elif isinstance(arrival, Note):
                arrivals.append(arrival)
        was_silent, self._was_silent = self._was_silent, self.amplifier.is_silent
        if was_silent != self._was_silent and not has_run:
            stopped = f"Input '{self.name}' has stopped. Check {self.amplifier.info.name}."
            back = f"Input '{self.name}' is back."
            note = partial(Note, now(), about=(f"input {self.name}",))
            arrivals.append(note(back, "news") if was_silent else note(stopped))
        return arrivals

    def _own(self, offset: ClockOffset) -> StreamOffset:
        return StreamOffset(self.name, offset.stamp, offset.offset)


def open_amplifiers(
    protocol: Protocol, rig: Rig, context: Callable[[str], SourceContext], seconds: float
) -> tuple[Amplifier, list[SampledStream]]:
    """Open the EEG and then each stream of its own, and listen to all in the same `seconds`."""
    eeg = rig.eeg_source_of(protocol)
    supplies = {name: rig.sampled_source_of(protocol, name) for name in protocol.sampled_inputs}
    own = {name: each for name, each in supplies.items() if isinstance(each, EegSourceSettings)}
    source = eeg.open_eeg(context(protocol.eeg_input))
    sources = {name: each.open_eeg(context(name)) for name, each in own.items()}
    with ThreadPoolExecutor(max(1, len(own)), thread_name_prefix="listen") as pool:
        listening = {
            name: pool.submit(Amplifier, sources[name], each, seconds, is_clock=False)
            for name, each in own.items()
        }
        amplifier = Amplifier(source, eeg, seconds)
    streams = [SampledStream(name, each.result()) for name, each in listening.items()]
    infos = {stream.name: stream.amplifier.info for stream in streams}

    def with_inputs(info: EegInfo) -> EegInfo:
        for name, wanted in protocol.sampled_inputs.items():
            supply = supplies[name]
            if isinstance(supply, EegSourceSettings):
                info = attach(info, in_stream(name, wanted, infos[name]))
            else:
                way_out = (
                    f"Give rig '{rig.name}' an input '{name}': a stream of its own, such as "
                    "{source: lsl, name: NAME} or {source: simulator}, or "
                    f"{{source: columns, channels: {{{wanted.channels[0]}: LABEL}}}}."
                )
                other = in_columns(name, wanted, info, supply.channels, way_out)
                info = attach(info, other, supply.scale)
        return info

    amplifier.describe_with(with_inputs)
    return amplifier, streams


def examine_inputs(
    protocol: Protocol, rig: Rig, amplifier: Amplifier, streams: list[SampledStream]
) -> list[Finding]:
    """Judge what each input beside the EEG has received."""
    eeg, findings = amplifier.info, []
    own = {stream.name: stream.amplifier for stream in streams}
    for other in eeg.others:
        source = own.get(other.name, amplifier)
        chunks = (samples.data for _, samples in source.received)
        findings += check_input(protocol, other, eeg, chunks, rig.states_unit(protocol, other))
        if source is amplifier:
            continue
        findings.append(
            replace(check_rate(measure_rate(source.received), source.info), check=other.kind)
        )
        findings += [Finding(other.kind, "warning", text) for text in source.warnings]
        if source.usual_age > STALE_SECONDS:
            text = (
                f"input '{other.name}': the newest sample of {source.info.name} is up to "
                f"{source.usual_age:.2f} s old, and signals that read it have no value while that "
                f"is over {STALE_SECONDS:g} s. Make its program send smaller chunks."
            )
            findings.append(Finding(other.kind, "warning", text))
    return findings
