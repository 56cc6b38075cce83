import math
from contextlib import closing

import numpy as np
import pylsl

from rtbci.messages import Feedback
from rtbci.outputs.lsl_outlets import Outlets
from tests.support import short_protocol


def test_one_outlet_has_the_own_signal_and_another_what_was_shown():
    gauge = {"kind": "gauge", "signal": "eeg_lat", "target": 1, "reward": {"above": 0}}
    with closing(Outlets(short_protocol(feedback__gauge=gauge), None, "rig")) as outlets:
        inlets = {}
        for what in ("feedback", "levels"):
            source = outlets.markers_id.replace("markers", what)
            (stream,) = pylsl.resolve_byprop("source_id", source, timeout=20)
            inlets[stream.name()] = pylsl.StreamInlet(stream, recover=False)
            inlets[stream.name()].open_stream(20)
        for name, levels in (("gauge", (0.9, 1, 0.5, 3, 0)), ("ball", (0.7,)), (None, ())):
            outlets.use_feedback(name)
            outlets.publish(Feedback(1, 5.0, (-0.2,), levels))
        own, shown = ([each.pull_sample(20)[0] for _ in range(3)] for each in inlets.values())
        labels = inlets["rtbci-levels"].info().get_channel_labels()

    assert own == [[-0.2]] * 3
    assert labels == ["y", "level", "reward", "glow", "score", "threshold"]
    nan = math.nan
    np.testing.assert_array_equal(shown, [[nan, 0.9, 1, 0.5, 3, 0], [0.7, *[nan] * 5], [nan] * 6])
