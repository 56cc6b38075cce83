import numpy as np
import pytest

from rtbci.computation import Computation
from rtbci.messages import DisplayState, Volume
from tests.support import drive, noise, short_protocol


@pytest.mark.parametrize("computation", Computation)
def test_fmri_without_a_display_counted_only_in_the_first_computation(computation):
    protocol = short_protocol(
        inputs__bold={"kind": "roi", "channels": ["a", "b"], "tr": "250 ms"},
        signals__bold_lat={"kind": "bold_laterality", "left": "a", "right": "b"},
    ).computed_by(computation)
    volumes = [Volume(0.0, "bold", number, (800.0 + number, 700.0)) for number in range(36)]
    columns, _ = drive(protocol, noise(9), before=[DisplayState(True), *volumes])
    assert np.isfinite(columns["bold_lat"]).any() == (computation == Computation.FIRST)
