"""The participant in real time, with a thread each for the cues, the EEG and the scanner."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Event

import pylsl

from rtbci.lsl import now
from rtbci.lsl_sender import EegSender
from rtbci.simulator.arms import SimulatedArms
from rtbci.simulator.cues import Cue, follow_cues
from rtbci.simulator.eeg import SimulatedEeg
from rtbci.simulator.eeg_fmri import SimulatedScanner
from rtbci.simulator.imagery import after_practice
from rtbci.simulator.levels import Sight, follow_levels
from rtbci.simulator.roi_client import RoiClient
from rtbci.simulator.roi_values import SimulatedRoiSender
from rtbci.simulator.series import VOLUME_MARKER, AcquiredVolume, SeriesSchedule

SCANNER_POLL_SECONDS = 0.01

Output = Callable[[SimpleQueue[Cue], Event], None]


def take_part(
    outputs: Sequence[Output], source_id: str | None, stop: Event, on_found: Callable[[str], None]
) -> None:
    """Pass the session's cues to each output, until `stop` is set or one of them fails."""
    inboxes: list[SimpleQueue[Cue]] = [SimpleQueue() for _ in outputs]

    def pass_on_cues() -> None:
        for cue in follow_cues(source_id, stop, on_found):
            for inbox in inboxes:
                inbox.put(cue)

    jobs = [partial(output, inbox, stop) for output, inbox in zip(outputs, inboxes, strict=True)]
    with ThreadPoolExecutor(len(jobs) + 1) as threads:
        try:
            running = [threads.submit(pass_on_cues), *map(threads.submit, jobs)]
            # In short waits, as Ctrl-C does not interrupt an endless one on Windows.
            while not wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                pass
        finally:
            stop.set()
    for job in running:
        job.result()


def stream_eeg(
    eeg: SimulatedEeg,
    name: str,
    sights: SimpleQueue[Sight],
    remember: Callable[[float], None],
    inbox: SimpleQueue[Cue],
    stop: Event,
) -> None:
    sender = EegSender(name, source_id=name, info=eeg.info)
    while not stop.is_set():
        while not sights.empty():
            level, time = sights.get()
            eeg.see(level, time - sender.start)
        while not inbox.empty():
            marker, time = inbox.get()
            eeg.hear(marker, time - sender.start)
            if marker.startswith("run/end/"):
                remember(eeg.skill)
        sender.send_when_due(eeg.take(sender.chunk_size))


def watch_levels(
    markers_id: str | None, sights: SimpleQueue[Sight], _: SimpleQueue[Cue], stop: Event
) -> None:
    for sight in follow_levels(markers_id, stop):
        sights.put(sight)


def stream_emg(arms: SimulatedArms, name: str, inbox: SimpleQueue[Cue], stop: Event) -> None:
    sender = EegSender(name, source_id=name, info=arms.info, kind="EMG")
    while not stop.is_set():
        while not inbox.empty():
            marker, time = inbox.get()
            arms.hear(marker, time - sender.start)
        sender.send_when_due(arms.take(sender.chunk_size))


def trigger_stream(eeg_name: str) -> str:
    return f"{eeg_name}-triggers"


def scan(
    magnet: SimulatedScanner,
    name: str,
    volumes: SimpleQueue[AcquiredVolume],
    inbox: SimpleQueue[Cue],
    stop: Event,
) -> None:
    """Send the EEG and the volume markers, and leave the slow work on images to `export`."""
    triggers = _marker_outlet(trigger_stream(name))
    sender = EegSender(name, source_id=name, info=magnet.info)
    while not stop.is_set():
        while not inbox.empty():
            marker, time = inbox.get()
            magnet.hear(marker, time - sender.start)
        stretch = magnet.take(sender.chunk_size)
        for sample in stretch.triggers:  # first, so that they are there when their samples come
            triggers.push_sample([VOLUME_MARKER], sender.start + sample / magnet.info.rate)
        sender.send_when_due(stretch.eeg)
        for volume in stretch.volumes:
            volumes.put(volume)


def scan_without_eeg(
    schedule: SeriesSchedule,
    stream: str,
    skill: float,
    learning: float,
    volumes: SimpleQueue[AcquiredVolume],
    inbox: SimpleQueue[Cue],
    stop: Event,
) -> None:
    """Send the volume markers as `stream`."""
    triggers, start = _marker_outlet(stream), now()
    while not stop.wait(SCANNER_POLL_SECONDS):
        while not inbox.empty():
            marker, time = inbox.get()
            schedule.hear(marker, time - start, skill)
            if marker.startswith("run/end/"):
                skill = after_practice(skill, learning)
        scanned = schedule.take(int((now() - start) * schedule.rate) - schedule.taken)
        for sample in scanned.triggers:
            triggers.push_sample([VOLUME_MARKER], start + sample / schedule.rate)
        for volume in scanned.volumes:
            volumes.put(volume)


def _marker_outlet(name: str) -> pylsl.StreamOutlet:
    return pylsl.StreamOutlet(
        pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", name)
    )


def export(
    write: Callable[[AcquiredVolume], None],
    volumes: SimpleQueue[AcquiredVolume],
    _: SimpleQueue[Cue],
    stop: Event,
) -> None:
    while not stop.is_set():
        with suppress(Empty):
            write(volumes.get(timeout=0.1))


def send_volumes(
    scanner: SimulatedRoiSender, address: tuple[str, int], inbox: SimpleQueue[Cue], stop: Event
) -> None:
    with closing(RoiClient(address)) as client:
        while not stop.is_set():
            with suppress(Empty):
                marker, time = inbox.get(timeout=SCANNER_POLL_SECONDS)
                if marker.startswith("run/start/"):
                    client.waiting.clear()
                client.waiting.extend(scanner.hear(marker, time))
            if inbox.empty():  # or else a waiting marker might end the run before the next volume
                client.waiting.extend(scanner.lines_due(now()))
            client.flush()
            if not scanner.is_running:  # late volumes must not end up in another run
                client.waiting.clear()
