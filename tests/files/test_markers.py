from pathlib import Path

import pytest

from rtbci.errors import InputError
from rtbci.files.markers import match_markers, parse_marker_map, unmatched
from rtbci.files.recording import Recording
from rtbci.messages import Marker


def recording(*names):
    markers = tuple(Marker(time, name) for time, name in enumerate(names))
    return Recording(Path("a.vhdr"), None, 0, markers, None)


def test_parsing():
    assert parse_marker_map(" T1 = left, rest,S 2=left,") == {
        "T1": "left",
        "rest": "rest",
        "S 2": "left",
    }


@pytest.mark.parametrize("text", ["", " , ", "T0=", "=rest", "T0=rest T1=left", "a=b,a=c"])
def test_bad_maps(text):
    with pytest.raises(InputError, match="--markers"):
        parse_marker_map(text)


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("rest", ["Comment/rest", "Comment/rested"], {0: "rest"}),
        ("S 2=a,s12=b", ["Stimulus/S  2", "Stimulus/S 12", "Stimulus/S 22"], {0: "a", 1: "b"}),
        ("Stimulus/S2=a", ["Stimulus/S  2", "Comment/S2"], {0: "a"}),
        ("left", ["text/left", "left", "LEFT"], {1: "left"}),
        ("Left=a", ["text/Left", "left"], {1: "a"}),
        ("left", ["run/start/left"], {}),
        ("a=x,A=y", ["Comment/A"], {0: "y"}),
    ],
)
def test_matching(text, names, expected):
    matched = match_markers(recording(*names), parse_marker_map(text))
    assert matched == [Marker(*pair) for pair in expected.items()]


def test_ambiguity_is_refused():
    with pytest.raises(InputError, match="LEFT, Left"):
        match_markers(recording("Left", "LEFT"), {"left": "left"})
    with pytest.raises(InputError, match="both 'a' and 'b'"):
        match_markers(recording("Stimulus/S  2"), {"S2": "a", "S 2": "b"})


def test_a_key_needs_to_be_in_one_recording_only():
    recordings = [recording("T0", "T1"), recording("Comment/T2")]
    assert unmatched(recordings, parse_marker_map("T0,T1,T2,T3")) == ["T3"]
