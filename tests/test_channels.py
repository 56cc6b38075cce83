import pytest

from rtbci.channels import find_channels
from rtbci.errors import InputError
from rtbci.units import microvolts_per


@pytest.mark.parametrize("label", ["T7", "t7..", "EEG T7", "EEG T3-REF", "T3", " T7-M1Ref "])
def test_spellings_of_one_channel(label):
    assert find_channels(["T7"], ["FT7", label, "T7h"], "it") == [1]


def test_only_a_needed_repeat_is_refused():
    labels = ["EEG", "EEG", "C3", "C3", "C4"]
    assert find_channels(["C4"], labels, "it") == [4]
    with pytest.raises(InputError, match="C3 more than once, in columns 3, 4"):
        find_channels(["C3", "C4"], labels, "it")


@pytest.mark.parametrize(
    ("unit", "scale"),
    [("µV", 1), ("μV", 1), ("microvolts", 1), ("V", 1e6), ("0", 1e6), ("0.1 uV", 0.1), ("g", None)],
)
def test_units(unit, scale):
    assert microvolts_per(unit) == scale
