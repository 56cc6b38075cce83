"""Compares what was recorded with what the benchmark sent and received."""

import csv
import json
import math
import traceback
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np

import rtbci
from benchmarks.soak.answers import Witnesses, eeg_levels
from benchmarks.soak.faults import FAULTS
from benchmarks.soak.log import LOG_NAME, Log
from benchmarks.soak.rig import COUNTER_WRAP
from rtbci.messages import Samples, StreamSamples
from rtbci.recording.contents import read_contents
from rtbci.recording.entries import Stream
from rtbci.recording.reader import JournalReader
from tests.support import run_folder

# The EEG is cut at the run's start and end. The EMG goes to the journal that is open on arrival.
EDGE_SECONDS = {"EEG": 0.005, "EMG": 1.0}
AFTERMATH_SECONDS = 5.0
DEVICE_SECONDS = 0.5
CLOCK_SECONDS = 0.025  # rtbci leaves an error of up to 20 ms in a sender's clock alone

Findings = Iterator[tuple[bool | None, str]]  # whether it is met, or None for a plain measure


class Judge:
    """Each public method is one part of the report."""

    def __init__(self, folder: Path) -> None:
        self._log = msgspec.json.decode((folder / LOG_NAME).read_bytes(), type=Log)
        self._run = run_folder(folder)

    @cached_property
    def _read(self) -> tuple:
        return read_contents(JournalReader(self._run))

    @property
    def _contents(self):
        return self._read[0]

    @property
    def _summary(self) -> dict:
        return json.loads((self._run / "summary.json").read_text())

    def _is_in_fault(self, time: float, faults=FAULTS) -> bool:
        return any(
            each.began <= time < each.ended + AFTERMATH_SECONDS and each.fault in faults
            for each in self._log.injections
        )

    def session(self) -> Findings:
        log = self._log
        yield not log.troubles, f"Failures of the benchmark itself: {log.troubles or 'none'}"
        yield log.exit_status == 0, f"The session's exit status: {log.exit_status}"
        run = self._summary["run"]
        is_whole = self._summary["complete"] and abs(run["duration"] - log.planned_seconds) < 0.1
        yield is_whole, f"The run lasted {run['duration']:.1f} of {log.planned_seconds:g} s"
        lag = max(stream.worst_lag for stream in log.streams.values())
        load = f"{min(log.loads):.1f} to {max(log.loads):.1f}"
        yield None, f"Load average {load}. The benchmark's own sending lagged by up to {lag:.2f} s."

    def samples(self) -> Findings:
        chunks, offsets = defaultdict(list), self._contents.offsets
        for record in JournalReader(self._run).records():
            if isinstance(record, Samples | StreamSamples):
                sent = self._log.streams[name := "EEG" if isinstance(record, Samples) else "EMG"]
                counts, by_stamp = record.data[:, -1], (record.stamps - sent.start) * sent.rate
                wraps = np.rint((by_stamp - counts) / COUNTER_WRAP)
                chunks[name].append((counts + COUNTER_WRAP * wraps).astype(np.int64))
        for name, sent in self._log.streams.items():
            start, edge = self._contents.start - sent.start, EDGE_SECONDS[name]
            first = start - offsets[0] + edge
            last = start + self._log.planned_seconds - offsets[-1] - edge
            due = np.arange(round(first * sent.rate), round(last * sent.rate))
            is_sent = ~np.isin(due // sent.chunk, sent.withheld)
            copies = np.bincount(np.concatenate(chunks[name]), minlength=due[-1] + 1)[due]
            lost, twice = np.sum(is_sent & (copies == 0)), np.sum(copies > 1)
            yield (
                bool(is_sent.any() and lost == twice == 0),
                f"{name}: of {is_sent.sum():,} samples sent, {lost:,} are lost and {twice:,} "
                f"doubled. The sender was silent or not yet found for "
                f"{np.sum(~is_sent) / sent.rate:.1f} s.",
            )
        gaps = [gap["duration"] for gap in self._summary["gaps"]]
        restarts = sum(each.fault == "EEG sender restarts" for each in self._log.injections)
        text = f"{len(gaps)} gaps of {sum(gaps):.1f} s in all, for {restarts} restarts of the EEG"
        yield len(gaps) == restarts, text
        offset = np.abs(offsets).max()  # the true one is 0, as it is one computer
        yield offset < CLOCK_SECONDS, f"The EEG's clock was mapped to within {1e3 * offset:.2f} ms"

    def volumes(self) -> Findings:
        sent, recorded = self._log.volumes, self._contents.volumes
        right = {v.number for v in recorded if sent[v.number : v.number + 1] == [v.values]}
        yield (
            0 < len(sent) == len(right) == len(recorded),
            f"Volumes: {len(sent):,} sent, {len(recorded):,} recorded, and {len(right):,} with "
            "the right number and values",
        )

    def memory(self) -> Findings:
        settled = self._log.megabytes[0][0] + self._log.trial_seconds  # every buffer is in use
        by_process = defaultdict(list)
        for time, used in self._log.megabytes:
            for name in used if time > settled else ():
                by_process[name].append(used[name])
        yield "session" in by_process, "Memory was measured after the first trial"
        for name, sizes in by_process.items():
            first, last = np.median(sizes[:6]), np.median(sizes[-6:])
            text = f"{first:.0f} MB then, {last:.0f} MB at the end, {max(sizes):.0f} MB at most"
            yield last < 1.5 * first, f"Memory of {name}: {text}"

    def timing(self) -> Findings:
        contents, result = self._read
        stamps, processing, _ = contents.table(Stream.TIMING).T
        late = stamps[processing > 0.125]
        yield (
            None,
            f"Ticks over 125 ms: {len(late)} of {len(stamps):,}, the longest "
            f"{1e3 * processing.max():.0f} ms. {sum(map(self._is_in_fault, late))} of them were "
            f"in a fault or the {AFTERMATH_SECONDS:g} s after it.",
        )
        # A window that is opened again shows its cue a second time. The first one counts.
        onsets = {onset.planned: onset.time for onset in reversed(contents.cue_onsets)}
        planned, shown = np.array(sorted(onsets.items())).T
        first, *_, last = np.array_split(1e3 * (shown - planned), min(4, len(shown)))
        yield (
            None,
            f"Cues are a median of {np.median(first):.1f} ms late in the first quarter of the "
            f"run, and {np.median(last):.1f} ms in the last",
        )
        rate = self._log.streams["EEG"].rate
        off = max(abs(e.start / rate - (e.phase.onset - contents.start)) for e in result.events)
        yield off < CLOCK_SECONDS, f"Phases lie at most {1e3 * off:.2f} ms from their samples"
        for key in ("sample_to_screen_ms", "sample_to_device_ms"):
            yield None, f"{key}: {self._summary['timing'][key]}"

    def faults(self) -> Findings:
        witnesses = Witnesses(self._contents, self._log)
        yield None, "Seconds, as median / maximum, from a fault's start; 'back' from its end"
        yield None, _row("Fault", "Count", "Neutral", "Device's stop", "Operator told", "Back")
        for name in self._log.faults:
            answers = [witnesses.answer(i) for i in self._log.injections if i.fault == name]
            if not answers:
                yield False, _row(name, 0, "never injected")
                continue
            *measures, misses = zip(*answers, strict=True)
            counted = Counter(miss for each in misses for miss in each)
            remarks = [f"{count} × {miss}" for miss, count in counted.items()]
            yield not counted, _row(name, len(answers), *map(_spread, measures), *remarks)
        stray = [n.text for n in witnesses.warnings if not self._is_in_fault(n.time)]
        yield None, f"Warnings outside the faults: {len(stray)}"
        for text, count in Counter(stray).most_common(8):
            yield None, f"  {count} × {text}"

    def baselines(self) -> Findings:
        """Every trial gets the same EEG, so a fault in a baseline would move the next block."""
        rate, trial = self._contents.journal.protocol.update_rate, self._log.trial_seconds
        levels, length = eeg_levels(self._contents), round(trial * rate)
        trials = np.append(levels, np.full(-len(levels) % length, np.nan)).reshape(-1, length)
        trials = trials[: round(self._log.planned_seconds / trial)]
        rest = self._read[1].events[0].phase.duration
        blocks = trials[:, round(rest * rate) :]
        with warnings.catch_warnings(action="ignore"):  # of a block without any value
            shifts = np.nanmedian(np.abs(blocks[1:] - blocks[0]), axis=1)
        yield (
            bool(shifts.max() < 0.25),
            f"In each of {len(shifts)} later blocks, the ball is a median of at most "
            f"{shifts.max():.3f} of the way to the target from where it was in the first",
        )

    def device(self) -> Findings:
        track = Witnesses(self._contents, self._log).device
        start, end = self._contents.start, self._contents.start + self._log.planned_seconds
        with (self._run / "outputs.tsv").open() as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
        received = track.times[track.is_on == 1].tolist()
        count, missed, overruns = len(received), [], []
        for row in rows:
            onset = start + float(row["onset"])
            if not (own := [t for t in received if -0.05 < t - onset < DEVICE_SECONDS]):
                missed.append(onset)
                continue
            received.remove(own[0])
            stop = own[0] + track.seconds_until(False, own[0])
            overruns.append(stop - min(onset + float(row["duration"]), end))
        excusing = [name for name, fault in FAULTS.items() if fault.costs_activations]
        unexplained = [round(t - start, 2) for t in missed if not self._is_in_fault(t, excusing)]
        yield (
            bool(overruns) and not received and not unexplained,
            f"Activations: {len(rows)} in outputs.tsv, {count} received, {len(received)} of "
            f"those without a row. {len(missed) - len(unexplained)} were not sent as a process "
            f"was killed or frozen. Onsets of others that never came: {unexplained or 'none'}",
        )
        over = sum(seconds > DEVICE_SECONDS for seconds in overruns)
        text = f"{over} activations outlasted their row by over {DEVICE_SECONDS:g} s"
        yield not over, f"{text}; the most was {max(overruns):.3f} s"
        yield not track.is_on_at(math.inf), "The device's last message is a stop"

    def verify(self) -> Findings:
        verdict = rtbci.verify(self._run)
        yield (
            verdict.passed and verdict.is_whole and verdict.largest_difference == 0,
            f"rtbci verify: {verdict.ticks:,} ticks, largest difference "
            f"{verdict.largest_difference}, faults of the folder: {verdict.faults or 'none'}",
        )


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _spread(seconds: tuple[float, ...]) -> str:
    seen = [each for each in seconds if each < math.inf]
    if not seen:
        return "–"
    share = f" ({len(seen)} of {len(seconds)})" if len(seen) < len(seconds) else ""
    return f"{np.median(seen):.2f} / {max(seen):.2f}{share}"


def judge(folder: Path) -> bool:
    """Print every part, also if another one fails. Return whether all is met."""
    it, missed = Judge(folder), 0
    for part in (
        *(it.session, it.samples, it.volumes, it.memory, it.timing),
        *(it.faults, it.baselines, it.device, it.verify),
    ):
        print(f"\n{part.__name__.capitalize()}")
        try:
            for is_met, text in part():
                word = "" if is_met is None else "met" if is_met else "MISSED"
                missed += word == "MISSED"
                print(f"{word:7}{text}", flush=True)
        except Exception:
            missed += 1
            print(f"MISSED This part could not be judged:\n{traceback.format_exc()}", flush=True)
    print(f"\n{missed} missed. The session's own output is in {folder / 'log.txt'}.")
    return not missed
