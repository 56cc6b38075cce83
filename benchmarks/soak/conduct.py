"""Runs the session, injects the faults, and keeps the log."""

import argparse
import os
import random
import re
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from pathlib import Path

import msgspec
import numpy as np
import psutil
import pylsl
from ruamel.yaml import YAML

from benchmarks.latency import browser_page, confined
from benchmarks.loop_latency import channel_labels, synthetic_eeg
from benchmarks.soak.faults import EEG_RATE, EMG_RATE, FAULTS, Fault, muscle_noise
from benchmarks.soak.log import LOG_NAME, Injection, Log
from benchmarks.soak.rig import Amplifier, Rig, Scanner
from rtbci.config.shipped import find_file
from rtbci.lsl import now
from tests.outputs.receivers import UdpDevice
from tests.screens import virtual_screen
from tests.support import free_port, run_folder, session_arguments

LINK = r"Console: (\S+)\s"
ELECTRODES = 63  # the counter is the 64th channel
REST_SECONDS, ACTIVATION_SECONDS = 20, 6
CALM_SECONDS = 30  # at the run's end, for the last fault's recovery
PATIENCE_SECONDS = 600  # beyond the run's length, for starting and saving


def long_protocol(trials: int, block: float) -> dict:
    """The output is on whenever it has values, so only a fault, the EMG or time switches it off."""
    fields = YAML(typ="safe").load(find_file("perronnet2017", "protocols"))
    rest, right = fields["trials"]["imagine"]["phases"]
    rest["duration"], right["duration"] = f"{REST_SECONDS} s", f"{block} s"
    fields["inputs"]["emg"] = {"kind": "emg", "channels": ["other_arm"]}
    rms = {"kind": "rms", "input": "emg", "derivation": "other_arm", "band": "20-200 Hz"}
    fields["signals"]["muscle"] = rms
    rule = {"when": "abs(eeg_lat) >= 0", "veto": "muscle > 20 uV", "phases": ["right"]}
    timing = {"for": f"{ACTIVATION_SECONDS} s", "refractory": "500 ms"}
    run = {"name": "only", "trial": "imagine", "repeat": trials, "feedback": "both"}
    return fields | {"outputs": {"orthosis": rule | timing}, "runs": [run]}


class Conductor:
    """Follows the run by its marker outlet, as another program would."""

    def __init__(self, rig: Rig, device: UdpDevice, log: Log) -> None:
        self._rig, self._device, self._log = rig, device, log
        self._start = np.inf
        self._deadline = now() + log.planned_seconds + PATIENCE_SECONDS

    def goes_on(self) -> bool:
        return self._rig.session.poll() is None and now() < self._deadline

    def scan(self) -> None:
        while not (found := pylsl.resolve_byprop("name", "rtbci-markers", timeout=1)):
            pass
        inlet = pylsl.StreamInlet(found[0])
        offsets = {"run/start/only": 0, "right": REST_SECONDS}  # if we came too late for the first
        while (marker := inlet.pull_sample())[0][0] not in offsets:
            pass
        self._start = marker[1] - offsets[marker[0][0]]
        inlet.close_stream()
        self._rig.scanner.scan(self._start, self._log.planned_seconds)

    def inject(self, every: float) -> None:
        due = min(self._log.trial_seconds, 60) if every else 0  # a first block to compare with
        for name in cycle(self._log.faults):
            fault = FAULTS[name]
            while now() < self._start + due or not self._is_time_for(fault):
                time.sleep(0.05)
            time.sleep(random.uniform(0, 0.25))  # anywhere between two ticks
            calm = self._log.trial_seconds if fault.ends_trial else CALM_SECONDS
            if (began := now()) + fault.seconds > self._end - calm:
                return
            with noting(self._log, name), fault.cause(self._rig):
                time.sleep(fault.seconds)
            self._log.injections.append(Injection(name, began, now()))
            due = max(began + every, now() + 5) - self._start

    @property
    def _end(self) -> float:
        return self._start + self._log.planned_seconds

    def _is_time_for(self, fault: Fault) -> bool:
        """The device must be on, and not about to stop anyway, or its stop would prove nothing."""
        in_trial = (now() - self._start) % self._log.trial_seconds
        if fault.phase == "rest":
            return 8 < in_trial < 12
        if in_trial > self._log.trial_seconds - max(fault.seconds + 1, ACTIVATION_SECONDS):
            return False
        arrival, message = self._device.received[-1]
        return message == b"OPEN" and 1 < now() - arrival < 2

    def measure_memory(self) -> None:
        told = 0
        while now() < self._end - 10:
            if now() > self._start:
                with suppress(psutil.Error):
                    each = self._rig.processes().items()
                    used = {name: process.memory_info().rss / 1e6 for name, process in each}
                    self._log.megabytes.append((now(), used))
                self._log.loads.append(psutil.getloadavg()[0])
                if (minute := int((now() - self._start) / 60)) > told:
                    told, faults = minute, len(self._log.injections)
                    sizes = ", ".join(f"{name} {mb:.0f} MB" for name, mb in used.items())
                    print(f"minute {minute}: {faults} faults; {sizes}", flush=True)
            time.sleep(5)

    def watch_console(self, page, folder: Path) -> None:
        output = folder / "log.txt"
        while self.goes_on() and not (run_folder(folder) / "summary.json").exists():
            page.wait_for_timeout(1000)
            if page.url == "about:blank" and (link := re.search(LINK, output.read_text())):
                page.goto(link[1], timeout=120_000)


@contextmanager
def noting(log: Log, what: str) -> Iterator[None]:
    """A failure of the benchmark's own is reported at the end, and does not cost the hour."""
    try:
        yield
    except Exception as error:
        traceback.print_exc()
        log.troubles.append(f"{what}: {error!r}")


def conduct(folder: Path, args: argparse.Namespace) -> None:
    os.environ.update(confined(folder))  # or another session's markers could be taken for ours
    trial = REST_SECONDS + args.block
    trials = max(1, round(60 * args.minutes / trial))
    log = Log(trials * trial, trial, args.faults)
    with ExitStack() as cleanup:
        cleanup.callback(lambda: (folder / LOG_NAME).write_bytes(msgspec.json.encode(log)))
        device = cleanup.enter_context(UdpDevice())
        cleanup.callback(lambda: log.device.extend((t, m == b"OPEN") for t, m in device.received))
        page = (browser := cleanup.enter_context(ExitStack())).enter_context(browser_page())
        rig = _start(folder, long_protocol(trials, args.block), device, cleanup)
        log.streams, log.volumes = {"EEG": rig.eeg.sent, "EMG": rig.emg.sent}, rig.scanner.sent
        for _ in range(args.busy):
            cleanup.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)

        conductor = Conductor(rig, device, log)
        players = [_beside(log, each.play_while, conductor.goes_on) for each in (rig.eeg, rig.emg)]
        _beside(log, conductor.scan)
        _beside(log, conductor.inject, args.every)
        _beside(log, conductor.measure_memory)
        with noting(log, "the browser"), browser:
            conductor.watch_console(page, folder)
        for player in players:
            player.join()
        log.exit_status = rig.session.poll()


def _start(folder: Path, protocol: dict, device: UdpDevice, cleanup: ExitStack) -> Rig:
    port = free_port()
    arguments = session_arguments(
        folder,
        {"source": "lsl", "name": "soak-eeg"},
        protocol,
        "window",
        inputs={
            "bold": {"source": "tcp", "listen": port},
            "emg": {"source": "lsl", "name": "soak-emg"},
        },
        outputs={"orthosis": device.fields | {"total": "1440 min"}},
    )
    muscle_noise()  # made now, so that the first chunk with it is not late
    eeg = synthetic_eeg(ELECTRODES, EEG_RATE)
    emg = np.random.default_rng(0).normal(0, 5, (8 * EMG_RATE, 1))
    session = psutil.Popen(
        [sys.executable, "-m", "rtbci", *map(str, arguments), "--console"],
        env=os.environ | {"DISPLAY": cleanup.enter_context(virtual_screen(640, 480))},
        stdin=subprocess.DEVNULL,
        stdout=cleanup.enter_context((folder / "log.txt").open("w")),
        stderr=subprocess.STDOUT,
    )
    cleanup.callback(_end, session)
    return Rig(
        Amplifier("soak-eeg", "EEG", channel_labels()[:ELECTRODES], EEG_RATE, eeg),
        Amplifier("soak-emg", "EMG", ["other_arm"], EMG_RATE, emg),
        Scanner(port),
        session,
    )


def _end(session: psutil.Popen) -> None:
    with suppress(psutil.NoSuchProcess):
        session.resume()
        session.terminate()
        try:
            session.wait(60)
        except psutil.TimeoutExpired:
            session.kill()


def _beside(log: Log, work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=noting(log, work.__name__)(work), args=arguments, daemon=True)
    thread.start()
    return thread
