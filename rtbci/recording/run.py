"""A recorded run, as Python programs see it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtbci.arrays import Floats
from rtbci.core.blocks import TickGrid
from rtbci.core.engine import PlacedPhase, RunResult
from rtbci.messages import ClockOffset, Json, Samples
from rtbci.protocol.model import OUTCOME
from rtbci.recording.contents import Contents, read_contents
from rtbci.recording.decision_files import activations_of, open_decisions
from rtbci.recording.entries import Stream
from rtbci.recording.reader import JournalReader
from rtbci.recording.rows import in_memory
from rtbci.recording.sampled import InputSamples, read_input
from rtbci.recording.summary import summarise

if TYPE_CHECKING:
    import mne


@dataclass(frozen=True, kw_only=True)
class Eeg:
    """The samples that a run received, as `Run.read_eeg` returns them.

    Lost samples are absent, so after a gap a row's number is not the `sample` of `Run.events`.
    `Run.to_mne` gives the EEG with them filled in.

    Attributes
    ----------
    microvolts : ndarray, shape (samples, channels)
        Every column of the stream, not filtered or referenced. One that is no voltage, such as
        a trigger, keeps its numbers.
    times : ndarray, shape (samples,)
        Seconds from the first received sample, by timestamp. They jump at a gap.
    labels : tuple of str
        The channels' names as recorded, and empty where the source gave none.
    rate : float
        The nominal sampling rate, in Hz.

    Examples
    --------
    >>> eeg = rtbci.read_run("replayed/01-eeg").read_eeg()
    >>> c3 = eeg.microvolts[:, eeg.labels.index("C3")]
    >>> c3.shape == eeg.times.shape
    True
    """

    microvolts: Floats
    times: Floats
    labels: tuple[str, ...]
    rate: float


@dataclass(frozen=True, kw_only=True)
class Run:
    """A recorded run: what signals.tsv, events.tsv and summary.json hold, read from its journal.

    `read_run`, `replay` and `Session.runs` give these. The EEG stays on the disk until `to_mne`
    or `read_eeg` asks for it.

    Attributes
    ----------
    journal : Path
        The run's XDF file.
    time : ndarray, shape (ticks,)
        Each tick's time, in seconds from the start of the run.
    phase : tuple of str
        Each tick's phase, and empty outside the phases.
    signals : dict of str to ndarray, shape (ticks,)
        Each column of signals.tsv, with NaN for no value.
    events : list of dict
        One for each phase: `onset` and `duration` in seconds, its name as `trial_type`, its first
        `sample`, its `trial`, and the values that the trial varies. A phase with `until` also has
        its `outcome`.
    summary : dict
        As summary.json, with each signal's results under its name.
    outputs : list of dict
        One for each time that an output was on: `onset`, `duration`, `output` and `ended_by`.

    Examples
    --------
    >>> run = rtbci.read_run("replayed/01-eeg")
    >>> [event["trial_type"] for event in run.events[:4]]
    ['rest', 'left', 'rest', 'right']
    >>> is_right = np.array(run.phase) == "right"
    >>> print(np.nanmean(run.signals["eeg_lat"][is_right]) > 0)
    True
    """

    journal: Path
    time: Floats
    phase: tuple[str, ...]
    signals: dict[str, Floats]
    events: list[dict[str, Any]]
    summary: Json
    outputs: list[dict[str, Any]] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        """The folder that holds the journal and its tables."""
        return self.journal.parent

    def to_mne(self, *, cleaned: bool = True) -> "mne.io.BaseRaw":
        """Return the EEG as MNE's `Raw`, on the time axis of `events`.

        Parameters
        ----------
        cleaned : bool, optional
            Whether the scanner's artefacts are removed as they were in the run, if its rig had
            `clean` steps. Stretches that were not clean are then annotated ``BAD_UNCLEANED``.

        Returns
        -------
        mne.io.Raw
            In memory and in volts, and neither filtered nor referenced.
            Each phase is an annotation. Lost samples (``BAD_GAP``) and samples that were no
            numbers (``BAD_NAN``) are bridged by a straight line, so filters work across them and
            MNE drops the epochs that touch them. Electrodes have their standard names.
            ``info["bads"]`` lists the channels that were flat, held no number, or were marked
            bad at any time. A live run has its start as ``meas_date``, and a replay has none.

        Raises
        ------
        InputError
            If the run ended before its first sample.
        RtbciError
            If the journal has been changed or damaged, or the EEG does not fit in memory.

        Examples
        --------
        >>> import mne
        >>> raw = rtbci.read_run("replayed/01-eeg").to_mne()
        >>> raw = raw.set_montage("colin27_1005").filter(8, 30, verbose=False)
        >>> epochs = mne.Epochs(raw, event_id=["left", "right"], tmax=3, verbose=False)
        >>> len(epochs["left"].events)
        4
        """
        from rtbci.recording.mne_raw import read_raw  # MNE is slow to import

        return read_raw(JournalReader(self.journal), cleaned)

    def read_eeg(self) -> Eeg:
        """Return the samples that were received, and leave out those that were lost.

        After a gap, the rows therefore no longer line up with `events`. To cut epochs or to
        filter, use `to_mne`, which fills gaps and marks them.

        Returns
        -------
        Eeg
            In microvolts, with each sample's time.

        Raises
        ------
        RtbciError
            If the journal has been changed or damaged, or the EEG does not fit in memory.

        Examples
        --------
        >>> rtbci.read_run("replayed/01-eeg").read_eeg().rate
        250.0
        """
        journal = JournalReader(self.journal)
        journal.require_eeg()
        info, offset = journal.header.eeg, 0.0
        size = sum(len(each.stamps) for each in journal.records() if isinstance(each, Samples))
        microvolts = in_memory((size, len(info.labels)), self.folder)
        clock, scales, rows = np.empty(size), np.array(info.scales), slice(0, 0)
        for record in journal.records():
            if isinstance(record, ClockOffset):
                offset = record.offset
            elif isinstance(record, Samples):
                rows = slice(rows.stop, rows.stop + len(record.stamps))
                clock[rows], microvolts[rows] = record.stamps + offset, record.data * scales
        return Eeg(
            microvolts=microvolts, times=clock - clock[:1], labels=info.labels, rate=info.rate
        )

    def read_input(self, name: str) -> InputSamples:
        """Return the samples of an input of the kind `emg`, `eog` or `misc`.

        Parameters
        ----------
        name : str
            The input's name in the protocol. It may be a stream of its own, or columns of the EEG.

        Returns
        -------
        InputSamples
            At the input's own rate, with each sample's time.

        Raises
        ------
        InputError
            If the run has no such input.
        RtbciError
            If the journal has been changed or damaged.

        Examples
        --------
        >>> protocol = rtbci.load_protocol("laterality").model_dump(mode="json")
        >>> protocol["inputs"]["eyes"] = {"kind": "eog", "channels": ["Cz"]}
        >>> (run,) = rtbci.replay(protocol, "eeg.fif", "with-eog")
        >>> eyes = run.read_input("eyes")
        >>> eyes.labels, eyes.rate
        (('Cz',), 250.0)
        """
        return read_input(JournalReader(self.journal), name)


def read_run(path: str | Path) -> Run:
    """Read a recorded run. One that was killed gives all that reached the disk.

    Parameters
    ----------
    path : str or path
        The run's folder, or its XDF file. Nothing is written there.

    Returns
    -------
    Run
        Its signals, events and results.

    Raises
    ------
    InputError
        If rtbci did not record it, or it needs a plug-in that is not installed.
    RtbciError
        If the journal has been changed or damaged.

    Examples
    --------
    >>> run = rtbci.read_run("replayed/01-eeg")
    >>> run.summary["complete"], run.time[:3].tolist()
    (True, [0.125, 0.25, 0.375])
    """
    return run_of(*read_contents(JournalReader(Path(path))))


def run_of(contents: Contents, result: RunResult) -> Run:
    journal = contents.journal
    columns, rate = journal.labels(Stream.SIGNALS), journal.header.eeg.rate
    values = contents.table(Stream.SIGNALS)[:, 1:]
    ticks = range(1, 1 + (len(values) if columns else result.ticks))
    grid = TickGrid(rate, journal.protocol.update_rate)
    decisions = open_decisions(journal, result)
    outcomes = {each.place: each.outcome for each in decisions.outcomes} if decisions else {}
    events = [_describe(event, rate) for event in result.events]
    for described, event in zip(events, result.events, strict=True):
        if event.phase.place in outcomes:
            described[OUTCOME] = outcomes[event.phase.place]
    return Run(
        journal=journal.path,
        time=np.array(ticks) / journal.protocol.update_rate,
        phase=_phases_at([grid.samples_until(tick) - 1 for tick in ticks], result.events),
        signals=dict(zip(columns, values.T, strict=True)),
        events=events,
        summary=summarise(contents, result),
        outputs=activations_of(decisions, journal.protocol.update_rate) if decisions else [],
    )


def _phases_at(samples: list[int], events: list[PlacedPhase]) -> tuple[str, ...]:
    latest = np.searchsorted([event.start for event in events], samples, side="right") - 1
    return tuple(
        events[index].phase.name if index >= 0 and sample < events[index].stop else ""
        for sample, index in zip(samples, latest.tolist(), strict=True)
    )


def _describe(event: PlacedPhase, rate: float) -> dict[str, Any]:
    return {
        "onset": event.start / rate,
        "duration": (event.stop - event.start) / rate,
        "trial_type": event.phase.name,
        "sample": event.start,
        "trial": event.phase.trial,
        **event.phase.values,
    }
