"""ezmsg's LSL, filter and window units in one process, then pyRiemann."""

import settings  # isort: skip

import asyncio
import socket
import time
from collections.abc import AsyncGenerator
from itertools import pairwise

import ezmsg.core as ez
import numpy as np
import pylsl
from ezmsg.lsl.inlet import LSLInfo, LSLInletUnit
from ezmsg.lsl.outlet import LSLOutletUnit
from ezmsg.sigproc.butterworthfilter import ButterworthFilter
from ezmsg.sigproc.window import Window
from ezmsg.util.messages.axisarray import AxisArray
from job import Job


class FeedbackState(ez.State):
    job: Job | None = None


class Feedback(ez.Unit):
    """Turn each band-passed window into one sample of feedback values."""

    STATE = FeedbackState
    INPUT_SIGNAL = ez.InputStream(AxisArray)
    OUTPUT_SIGNAL = ez.OutputStream(AxisArray)

    @ez.subscriber(INPUT_SIGNAL)
    @ez.publisher(OUTPUT_SIGNAL)
    async def on_window(self, window: AxisArray) -> AsyncGenerator:
        samples, channels = window.data.shape
        axis = window.axes["time"]
        if self.STATE.job is None:
            self.STATE.job = Job(channels, round(1 / axis.gain))
        stamp = AxisArray.CoordinateAxis(data=np.array([axis.value(samples - 1)]), dims=["time"])
        values = self.STATE.job(window.data.T)[None]
        yield (
            self.OUTPUT_SIGNAL,
            AxisArray(values, dims=["time", "ch"], axes={"time": stamp}, key="feedback"),
        )

    @ez.task
    async def stop_in_time(self) -> None:
        await asyncio.sleep(settings.DEADLINE - time.monotonic())
        raise ez.NormalTermination


def main() -> None:
    units = {
        "EEG": LSLInletUnit(
            info=LSLInfo(name=settings.EEG), use_lsl_clock=True, processing_flags=pylsl.proc_none
        ),
        "BANDPASS": ButterworthFilter(order=5, cuton=8, cutoff=30, coef_type="sos"),
        "WINDOW": Window(
            window_dur=settings.WINDOW, window_shift=settings.STEP, zero_pad_until="none"
        ),
        "JOB": Feedback(),
        "OUT": LSLOutletUnit(
            stream_name=settings.FEEDBACK,
            stream_type="Feedback",
            assume_lsl_clock=True,
            sync_blocking=True,
        ),
    }
    chain = list(units.values())
    connections = [(a.OUTPUT_SIGNAL, b.INPUT_SIGNAL) for a, b in pairwise(chain)]
    with socket.socket() as probe:  # a graph server of our own, on a free loopback port
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    ez.run(components=units, connections=connections, graph_address=address, auto_start=True)


if __name__ == "__main__":
    main()
