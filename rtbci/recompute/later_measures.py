"""Gives a run of an earlier computation the measures that were added since."""

from pathlib import Path

import msgspec
import numpy as np

from rtbci.core.engine import REJECTED, Engine
from rtbci.messages import Input, JobDone, Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.timeline import signal_lags
from rtbci.recording.driver import Driver
from rtbci.recording.environment import one_blas_thread
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run
from rtbci.signals.base import describe_signal


def signals_with_later_parts(protocol: Protocol) -> list[str]:
    """Return the signals that the latest computation gives more parts than the protocol's own."""
    return [
        name
        for name, settings in protocol.signals.items()
        if any(by > protocol.computation for by in describe_signal(settings).later_parts.values())
    ]


def summaries_anew(path: Path, names: list[str]) -> Json:
    """Return these signals' entries of a whole run's summary, by the latest computation.

    They are computed from the journal's EEG, with the artefacts that were found then.
    """
    journal = JournalReader(path)
    header = journal.header
    assert header.run is not None
    engine = Engine(journal.protocol, header.run, header.eeg, header.models, anew=names)
    driver = Driver(engine)
    with one_blas_thread():
        for record in journal.records():
            is_needless = isinstance(record, JobDone) and record.signal != REJECTED
            if isinstance(record, Input) and not is_needless:
                driver.feed(record)
        entries = {name: engine.summary_of(name) for name in names}
    stored: Json = msgspec.json.decode(msgspec.json.encode(entries))  # NaN becomes None
    return stored


def lagged_means_anew(run: Run, protocol: Protocol, name: str) -> Json:
    """Return the `lagged` entry of a signal's summary, from the run's stored ticks."""
    lag = round(signal_lags(protocol)[name] * protocol.update_rate)
    values = run.signals[name][lag:]
    phases = np.array(run.phase)[: len(values)]
    valid = {
        phase: values[(phases == phase) & ~np.isnan(values)]
        for phase in filter(None, dict.fromkeys(phases.tolist()))
    }
    return {
        "seconds": lag / protocol.update_rate,
        "mean": {phase: float(own.mean()) if len(own) else None for phase, own in valid.items()},
        "valid_ticks": {phase: len(own) for phase, own in valid.items()},
    }
