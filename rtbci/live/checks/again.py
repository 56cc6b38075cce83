"""The preflight's checks of the electrodes, done again between runs on the newest EEG."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.core.engine import columns_needed
from rtbci.errors import InputError, listing
from rtbci.events import BadChannels, EegReceived, Event
from rtbci.live.inputs import Inputs
from rtbci.lsl import now
from rtbci.messages import EegInfo, Note
from rtbci.models import Model
from rtbci.preflight.findings import Finding
from rtbci.preflight.quality import channel_quality, to_microvolts
from rtbci.preflight.region_filters import RegionFilters, check_regions, seconds_needed
from rtbci.preflight.signal import check_signal, without_dead
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.rig import Rig
from rtbci.sources.eeg.amplifier import LISTEN_SECONDS

_ABOUT = ("preflight",)


class RepeatedPreflight:
    """Keeps the last seconds of EEG, and on request judges them as the preflight did.

    The processing thread calls `hear`, and the session's thread `repeat`. That changes `inputs`,
    so the runs to come use the electrodes that work now. Each run's journal says which they were.
    """

    def __init__(self, protocol: Protocol, rig: Rig, inputs: Inputs) -> None:
        self._protocol, self._inputs, self._amplifier = protocol, inputs, inputs.amplifier
        self._rig_states_unit = rig.eeg_source_of(protocol).unit is not None
        self._electrodes, info = inputs.amplifier.electrodes, inputs.amplifier.info
        self._bytes_a_second = info.rate * len(info.labels) * np.dtype(info.dtype).itemsize
        self._wanted = max(LISTEN_SECONDS, seconds_needed(protocol)) * self._bytes_a_second
        self._chunks: deque[bytes] = deque()
        self._size = 0
        self._bad: tuple[int, ...] = ()

    @property
    def left_out(self) -> tuple[int, ...]:
        """The columns of the electrodes that are not in use, as they had no signal."""
        in_use = self._amplifier.info.is_eeg
        return tuple(c for c, is_eeg in enumerate(self._electrodes) if is_eeg and not in_use[c])

    def hear(self, event: Event) -> None:
        if isinstance(event, EegReceived):
            self._chunks.append(event.data)
            self._size += len(event.data)
            while self._size - len(self._chunks[0]) >= self._wanted:
                self._size -= len(self._chunks.popleft())
        elif isinstance(event, BadChannels):
            self._bad = event.columns

    def repeat(self, runs: Sequence[PlannedRun], models: dict[str, Model]) -> list[Note]:
        """Return what to tell the operator. After a failure the same electrodes stay in use."""
        before, info = self.left_out, self._amplifier.info
        if self._amplifier.is_silent or self._size < self._bytes_a_second:
            text = "The preflight needs a few seconds of EEG. Check the amplifier, and try again."
            return [Note(now(), text, about=_ABOUT)]
        samples = np.frombuffer(b"".join(self._chunks.copy()), info.dtype)
        microvolts = to_microvolts([samples.reshape(-1, len(info.labels))], info)
        try:
            findings = self._judge(microvolts, runs, models)
        except InputError as error:
            return [Note(now(), f"The preflight failed: {error}", about=_ABOUT)]
        self._replace_findings(findings)
        if failures := [each.text for each in findings if each.level == "failure"]:
            return [Note(now(), f"The preflight failed: {failures[0]}", about=_ABOUT)]
        text = "The preflight has been done again."
        if mended := sorted(set(before) - set(self.left_out)):
            text += f" In use from now on: {listing(info.labels[c] for c in mended)}."
        warnings = [each.text for each in findings if each.level == "warning"]
        return [
            Note(now(), text, "news", _ABOUT),
            *(Note(now(), w, about=_ABOUT) for w in warnings),
        ]

    def _judge(
        self, microvolts: Floats, runs: Sequence[PlannedRun], models: dict[str, Model]
    ) -> list[Finding]:
        info = self._amplifier.info
        whole = replace(info, is_eeg=self._electrodes)
        quality = channel_quality(microvolts, whole)
        needed = columns_needed(self._protocol, runs, info, models) - set(self._bad)
        findings = check_signal(quality, whole, needed, self._rig_states_unit)
        working = without_dead(whole, quality).is_eeg
        # A channel that is marked bad is replaced by its neighbours, and stays so.
        is_eeg = tuple(info.is_eeg[c] if c in self._bad else ok for c, ok in enumerate(working))
        if is_eeg != info.is_eeg and all(each.level != "failure" for each in findings):
            findings += self._use(replace(info, is_eeg=is_eeg), microvolts, runs, models)
        return findings

    def _use(
        self,
        info: EegInfo,
        microvolts: Floats,
        runs: Sequence[PlannedRun],
        models: dict[str, Model],
    ) -> list[Finding]:
        filters = RegionFilters(self._protocol).filters(info, microvolts)
        columns_needed(self._protocol, runs, info, models | filters)  # raises if too few are left
        self._amplifier.info = info
        self._inputs.source_filters.update(filters)
        return check_regions(filters, info)

    def _replace_findings(self, new: list[Finding]) -> None:
        """Each run's journal notes the amplifier's warnings, so mended ones have to go."""
        findings, amplifier = self._inputs.findings, self._amplifier
        redone = {"samples", *(each.check for each in new)}  # `samples` is no finding when it is ok
        old = {each.text for each in findings if each.check in redone}
        findings[:] = [*(each for each in findings if each.check not in redone), *new]
        kept = [text for text in amplifier.warnings if text not in old]
        amplifier.warnings = kept + [each.text for each in new if each.level != "ok"]
