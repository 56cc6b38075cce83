"""Measure, from the outside, the latency of an EEG -> feedback loop over LSL.

Plays synthetic EEG on an LSL outlet, starts the contender given after ``--``,
listens to the contender's outlet and prints one line of JSON::

    LSLAPICFG=lsl_api.cfg python loop_latency.py --rate 5000 -- python peers/floor.py

The contender must stamp each feedback sample with the LSL timestamp of the
newest EEG sample it used. Needs numpy, pylsl and psutil.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

# Without a configuration file liblsl multicasts on the local network.
if not Path(os.environ.get("LSLAPICFG", "")).is_file():
    sys.exit("Refusing to run: set LSLAPICFG to a file that keeps LSL on this computer.")

import pylsl

Floats = NDArray[np.float64]

SIGNAL_SECONDS = 8
OUTAGE_SECONDS = 3.0
FAULT_AFTER_SECONDS = 2.0


def channel_labels() -> list[str]:
    """Return 10-05 electrode names, the sensorimotor ones first."""
    labels = ["FC1", "CP1", "FC2", "CP2", "C3", "C4", "Cz"]
    rows = ["AF", "F", "FC", "C", "CP", "P", "PO"]
    rows += ["AFp", "AFF", "FFC", "FCC", "CCP", "CPP", "PPO", "POO"]
    for half in ("", "h"):
        for row in rows:
            if not half:
                labels.append(f"{row}z")
            for column in range(1, 11):
                # From column 7 outwards, the central rows are called temporal.
                prefix = row.replace("C", "T") if column >= 7 else row
                labels.append(f"{prefix}{column}{half}")
    return list(dict.fromkeys(labels))


def synthetic_eeg(channels: int, rate: int) -> NDArray[np.float32]:
    """Return a seamless loop of mixed 1/f noise and mu rhythm, in microvolts."""
    rng = np.random.default_rng(0)
    samples = SIGNAL_SECONDS * rate
    freqs = np.fft.rfftfreq(samples, 1 / rate)
    shape = np.maximum(freqs, 1.0) ** -0.5 + np.exp(-0.5 * (freqs - 10.0) ** 2)
    spectrum = np.fft.rfft(rng.standard_normal((samples, channels)), axis=0)
    sources = np.fft.irfft(spectrum * shape[:, None], samples, axis=0)
    mixing = np.eye(channels) + rng.standard_normal((channels, channels)) / channels**0.5
    eeg = sources @ mixing
    return np.ascontiguousarray(eeg * 15.0 / eeg.std(), dtype=np.float32)


class Player:
    """An amplifier: pushes each chunk at the timestamp of its last sample."""

    def __init__(self, name: str, channels: int, rate: int, chunk: int) -> None:
        self.name, self.channels, self.rate, self.chunk = name, channels, rate, chunk
        self.signal = synthetic_eeg(channels, rate)
        self.outlet: pylsl.StreamOutlet | None = self._open()
        self.start: float = pylsl.local_clock()
        self.pushed: list[float] = []  # per chunk; NaN where a fault dropped it
        self.fault: str | None = None
        self.fault_start = self.fault_end = math.inf

    def _open(self) -> pylsl.StreamOutlet:
        source_id = f"{self.name}-{os.getpid()}"
        info = pylsl.StreamInfo(self.name, "EEG", self.channels, self.rate, "float32", source_id)
        description = info.desc().append_child("channels")
        for label in channel_labels()[: self.channels]:
            channel = description.append_child("channel")
            channel.append_child_value("label", label)
            channel.append_child_value("unit", "microvolts")
            channel.append_child_value("type", "EEG")
        return pylsl.StreamOutlet(info, max_buffered=30)

    @property
    def due(self) -> float:
        """The time of the last sample of the next chunk."""
        return self.start + ((len(self.pushed) + 1) * self.chunk - 1) / self.rate

    def schedule(self, fault: str, at: float) -> None:
        """Arrange for one fault to begin at the given LSL time."""
        self.fault, self.fault_start = fault, at
        self.fault_end = at + (self.chunk / self.rate if fault == "nan" else OUTAGE_SECONDS)

    def push(self) -> None:
        """Push the next chunk, or spoil or drop it during a fault."""
        due, first = self.due, len(self.pushed) * self.chunk
        data = self.signal.take(np.arange(first, first + self.chunk), axis=0, mode="wrap")
        if self.fault_start <= due < self.fault_end:
            if self.fault == "nan":
                data[:] = np.nan
            else:
                if self.fault == "restart":
                    self.outlet = None
                self.pushed.append(math.nan)
                return
        if self.outlet is None:
            self.outlet = self._open()
        self.pushed.append(pylsl.local_clock())
        self.outlet.push_chunk(data, due)

    def push_times(self, stamps: Floats) -> Floats:
        """Return when the samples with these timestamps were pushed, NaN if never."""
        chunks = np.rint((stamps - self.start) * self.rate).astype(np.int64) // self.chunk
        known = (chunks >= 0) & (chunks < len(self.pushed))
        times = np.full(len(stamps), np.nan)
        times[known] = np.array(self.pushed)[chunks[known]]
        return times


class Contender:
    """The process under test, with its children."""

    def __init__(self, command: list[str], environment: dict[str, str]) -> None:
        self.launched: float = pylsl.local_clock()
        self.popen = subprocess.Popen(command, env=os.environ | environment, stdout=sys.stderr)
        self.root = psutil.Process(self.popen.pid)
        self.cpu: dict[psutil.Process, float] = {self.root: 0.0}
        self.peak_rss = 0

    def sample(self) -> float:
        """Update the peak memory and return the CPU seconds used so far."""
        with contextlib.suppress(psutil.Error):
            for child in self.root.children(recursive=True):
                self.cpu.setdefault(child, 0.0)
        rss = 0
        for process in self.cpu:
            with contextlib.suppress(psutil.Error):
                times = process.cpu_times()
                self.cpu[process] = times.user + times.system
                rss += process.memory_info().rss
        self.peak_rss = max(self.peak_rss, rss)
        return sum(self.cpu.values())

    def stop(self) -> None:
        """End the contender and the children it started."""
        self.sample()
        for process in self.cpu:
            with contextlib.suppress(psutil.Error):
                process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.popen.wait(timeout=2)
        for process in self.cpu:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.popen.wait()


@dataclass
class Record:
    """What was received inside the measured window."""

    first_feedback: float
    arrivals: list[float] = field(default_factory=list)
    stamps: list[float] = field(default_factory=list)
    values: list[list[float]] = field(default_factory=list)
    cpu_per_second: float = math.nan


def connect(name: str, deadline: float, contender: Contender) -> pylsl.StreamInlet | None:
    """Open the feedback stream, unless the contender ends or time runs out."""
    while pylsl.local_clock() < deadline and contender.popen.poll() is None:
        # liblsl asks its known peers only 0.5 s into a search, so wait longer than that.
        if streams := pylsl.resolve_byprop("name", name, timeout=0.6):
            inlet = pylsl.StreamInlet(streams[0])
            inlet.open_stream(timeout=5.0)
            return inlet
    return None


def play_until(
    player: Player, inlet: pylsl.StreamInlet, end: float
) -> tuple[float, float, Any] | None:
    """Play until feedback arrives (arrival, timestamp, values) or time is up.

    One thread both plays and listens, so that neither waits for the GIL.
    """
    while (now := pylsl.local_clock()) < end:
        try:
            values, stamp = inlet.pull_sample(timeout=max(player.due - now, 0.0))
        except RuntimeError:  # the feedback stream is lost for good
            values = None
            time.sleep(max(player.due - pylsl.local_clock(), 0.0))
        if values is not None:
            return pylsl.local_clock(), stamp, values
        if pylsl.local_clock() >= player.due:
            player.push()
    return None


def measure(args: argparse.Namespace, player: Player, contender: Contender) -> Record | None:
    """Wait for the first feedback, let the contender settle, then record."""
    deadline = contender.launched + args.startup_timeout
    with ThreadPoolExecutor(1) as pool:
        connection = pool.submit(connect, args.feedback_name, deadline, contender)
        while not connection.done():
            time.sleep(max(player.due - pylsl.local_clock(), 0.0))
            player.push()
    inlet = connection.result()
    if inlet is None or (first := play_until(player, inlet, deadline)) is None:
        return None
    record = Record(first_feedback=first[0] - contender.launched)
    while play_until(player, inlet, first[0] + args.skip):
        pass

    cpu, start = contender.sample(), pylsl.local_clock()
    if args.fault:
        player.schedule(args.fault, start + FAULT_AFTER_SECONDS)
    sampled = start
    while update := play_until(player, inlet, start + args.seconds):
        record.arrivals.append(update[0])
        record.stamps.append(update[1])
        record.values.append(update[2])
        if update[0] > sampled + 1.0:  # just after an update: the next one is far off
            contender.sample()
            sampled = update[0]
    record.cpu_per_second = (contender.sample() - cpu) / (pylsl.local_clock() - start)
    return record


def spread_ms(seconds: Floats) -> dict[str, float] | None:
    """Return the median, 99th percentile and maximum in milliseconds."""
    if not len(seconds):
        return None
    quantiles = np.percentile(seconds, [50, 99, 100]) * 1e3
    return {
        key: round(float(q), 3) for key, q in zip(("p50", "p99", "max"), quantiles, strict=True)
    }


def summarise(args: argparse.Namespace, player: Player, record: Record) -> dict[str, Any]:
    """Turn a record into the figures of the report."""
    arrivals, stamps = np.array(record.arrivals), np.array(record.stamps)
    finite = np.array([np.isfinite(values).all() for values in record.values], dtype=bool)
    latency, age, intervals = (
        arrivals - player.push_times(stamps),
        arrivals - stamps,
        np.diff(arrivals),
    )
    matched = latency > 0  # otherwise the stamp names a sample not yet pushed
    result: dict[str, Any] = {
        "latency_ms": spread_ms(latency[matched]),
        "sample_age_ms": spread_ms(age[matched]),
        "interval_error_ms": spread_ms(np.abs(intervals - 1 / args.update_rate)),
        "interval_jitter_ms": None,
        "mean_staleness_ms": None,
        "updates_expected": round(args.seconds * args.update_rate),
        "updates_received": len(arrivals),
        "updates_missed": int(np.maximum(np.rint(np.diff(stamps) * args.update_rate) - 1, 0).sum()),
        "updates_late": int((latency > 1 / args.update_rate).sum()),
        "updates_unmatched": int((~matched).sum()),
        "updates_repeated": int((np.diff(stamps) == 0).sum()),
        "updates_not_finite": int((~finite).sum()),
        "cpu_seconds_per_second": round(record.cpu_per_second, 4),
        "first_feedback_s": round(record.first_feedback, 2),
    }
    if len(intervals):
        # A value goes on ageing on the screen until the next one replaces it.
        staleness = np.average(age[:-1] + intervals / 2, weights=intervals)
        result["interval_jitter_ms"] = round(float(intervals.std()) * 1e3, 3)
        result["mean_staleness_ms"] = round(float(staleness) * 1e3, 2)
    if args.fault:
        fresh = arrivals[finite & (stamps >= player.fault_end)]
        result["fault"] = {
            "kind": args.fault,
            "updates_after": int((arrivals >= player.fault_end).sum()),
            "recovered_after_s": round(fresh[0] - player.fault_end, 2) if len(fresh) else None,
        }
    if args.trace:
        trace = {
            "latency_ms": [round(x * 1e3, 4) if x > 0 else None for x in latency.tolist()],
            "arrival_s": (arrivals - player.start).tolist(),
            "stamp_s": (stamps - player.start).tolist(),
            "values": [[x if math.isfinite(x) else None for x in row] for row in record.values],
        }
        args.trace.write_text(json.dumps(trace))
    return result


def parse_arguments() -> argparse.Namespace:
    """Read and check the command line."""
    parser = argparse.ArgumentParser(
        description=__doc__.splitlines()[0], formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--name", default="bench-eeg", help="name of the EEG stream")
    add("--feedback-name", default="rtbci-feedback", help="name of the contender's stream")
    add("--channels", type=int, default=64, help="number of EEG channels")
    add("--rate", type=int, default=500, help="sampling rate in Hz")
    add("--chunk-ms", type=float, default=10.0, help="length of a pushed chunk")
    add("--update-rate", type=float, default=8.0, help="feedback updates expected per second")
    add("--seconds", type=float, default=15.0, help="length of the measurement")
    add("--skip", type=float, default=3.0, help="seconds ignored after the first feedback")
    add(
        "--startup-timeout",
        type=float,
        default=30.0,
        help="seconds allowed until the first feedback",
    )
    add(
        "--fault",
        choices=["stall", "restart", "nan"],
        help="3 s of silence, 3 s without outlet, or a NaN chunk",
    )
    add("--trace", type=Path, help="write every update to this JSON file")
    add("command", nargs="+", help="the contender's command line, after --")
    args = parser.parse_args()
    if not 4 <= args.channels <= len(channel_labels()):
        parser.error(f"--channels must be between 4 and {len(channel_labels())}")
    positive = (args.rate, args.chunk_ms, args.update_rate, args.seconds, args.startup_timeout)
    if not all(0 < x < math.inf for x in positive) or not 0 <= args.skip < math.inf:
        parser.error("rates and durations must be positive and finite")
    if args.fault and args.seconds <= FAULT_AFTER_SECONDS + OUTAGE_SECONDS:
        parser.error("--seconds is too short to see what follows the fault")
    return args


def main() -> int:
    """Run one measurement and print it."""
    args = parse_arguments()
    chunk = max(round(args.chunk_ms * args.rate / 1e3), 1)
    player = Player(args.name, args.channels, args.rate, chunk)
    environment = {
        "BENCH_EEG": args.name,
        "BENCH_FEEDBACK": args.feedback_name,
        "BENCH_RATE": str(args.rate),
        "BENCH_SECONDS": str(args.startup_timeout + args.skip + args.seconds + 5),
    }
    try:
        contender = Contender(args.command, environment)
    except OSError as error:
        sys.exit(f"Cannot start the contender: {error}")
    try:
        record = measure(args, player, contender)
        exit_code = contender.popen.poll()
    finally:
        contender.stop()
    result: dict[str, Any] = {"channels": args.channels, "rate": args.rate, "chunk_samples": chunk}
    result |= summarise(args, player, record) if record else {"error": "no feedback arrived"}
    result |= {"peak_rss_mb": round(contender.peak_rss / 1e6, 1), "early_exit_code": exit_code}
    print(json.dumps(result))
    return 0 if record else 1


if __name__ == "__main__":
    sys.exit(main())
