import math
import socket
from contextlib import closing

import pytest

from rtbci.messages import Note
from rtbci.sources.base import RoiReading
from rtbci.sources.fmri.tcp import TcpRoi, parse_roi_line
from tests.support import wait_for

CHANNELS = ("left_m1", "right_m1")


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ('{"volume": 3, "Right_M1": 790.1, "left_m1": 812.4, "fd": 0}', 3),
        ("812.4 790.1", None),
        ("812.4\t790.1", None),
        ("8.124e2, 790.1", None),
    ],
)
def test_lines(line, number):
    assert parse_roi_line(line, CHANNELS) == (number, (812.4, 790.1))


def test_a_missing_value_is_nan():
    assert math.isnan(parse_roi_line('{"left_m1": null, "right_m1": 1}', CHANNELS)[1][0])


@pytest.mark.parametrize(
    "line",
    ["1", "812,4 790,1", "a b", "{", '{"left_m1": 1}', '{"left_m1": true, "right_m1": 1}',
     '{"volume": -1, "left_m1": 1, "right_m1": 1}', '{"a":' * 9000],
    ids=lambda line: line[:30],
)  # fmt: skip
def test_what_is_no_volume_is_refused(line):
    with pytest.raises(ValueError, match=r"it has|is not"):
        parse_roi_line(line, CHANNELS)


def test_split_lines_reconnections_and_rubbish():
    arrived = []
    with closing(TcpRoi(socket.create_server(("127.0.0.1", 0)), CHANNELS)) as source:
        for pieces, count in (([b"1 ", b"2\r\n\xff\xfe?\n3 4\n"], 3), ([b"5 6"], 4)):
            with socket.create_connection(source.address) as client:
                for piece in pieces:
                    client.sendall(piece)
            wait_for(lambda count=count: arrived.extend(source.poll()) or len(arrived) > count)
    assert [type(each) for each in arrived] == [
        RoiReading,
        RoiReading,
        Note,
        RoiReading,
        RoiReading,
    ]
    assert [each.values for each in arrived if isinstance(each, RoiReading) and each.values] == [
        (1, 2),
        (3, 4),
        (5, 6),
    ]
