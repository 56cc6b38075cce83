import pytest

from rtbci.lsl_sender import EegSender
from rtbci.sources.eeg.lsl.streams import describe_stream
from tests.support import eeg_info, unique_name


@pytest.mark.parametrize("scale", [1e-3, 0.0488281, 0.5, 1.0, 1e6])
def test_any_scale_reaches_the_listener(scale):
    sender = EegSender(name := unique_name(), name, eeg_info(scale=scale))
    info = sender._outlet.get_info()
    assert set(describe_stream(info).scales) == {scale}
