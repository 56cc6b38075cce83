import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.errors import InputError
from rtbci.files.named_table import MOST_BYTES
from rtbci.files.roi_table import read_roi_table


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("roi") / "roi.tsv"

    def read(text, encoding="utf-8", channels=("left", "right")):
        path.write_bytes(text.encode(encoding))
        return read_roi_table(path, channels)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "left\tright\r\n812.4\t1790.25\r\n813\t\r\n",
        "sep=;\nRIGHT;Volume;Left;note\n1.790,25;1;812,4;a b\n;;;\nn/a;2;813;\n",
        'Means of left right\n\n"left","right"\n"812,4","1790,25"\n813,NaN\n\n',
        "# volume left right\n0.0e+00   8.124e+02  1790.25\n 1.0e+00 813 nan",
        ',left,right,\n0,812.4,"1,790.25",\n1,813,,\n',
    ],
)
def test_ways_to_save_one_table(read, text, encoding):
    np.testing.assert_array_equal(read(text, encoding), [[812.4, 1790.25], [813, np.nan]])


def test_one_column_with_decimal_commas(read):
    assert read("left\n812,4\n1,234\n", channels=["left"]).tolist() == [[812.4], [1.234]]


@given(
    st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9)), max_size=20),
    st.sampled_from(["\t.", "\t,", ";.", ";,", ",.", " .", " ,"]),
)
def test_numbers_come_back_exactly(read, rows, marks):
    rows = [(0.5, 1.0), *rows]
    lines = [marks[0].join(repr(value).replace(".", marks[1]) for value in row) for row in rows]
    assert np.array_equal(read("\n".join([f"left{marks[0]}right", *lines])), rows)


def test_a_blank_row_that_may_be_a_volume_is_reported(read, caplog):
    assert len(read("left,right\n1,2\n,\n3,4\n")) == 2
    assert "blank rows" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "empty"),
        ("title\nleft,rihgt\n1,2", ":2: there is no column right"),
        ("1,2\n3,4", ":1: there is no column left, right"),
        ("left,right,Left\n1,2,3", ":1: columns 1, 3"),
        ("left,right\n", ":1: no row"),
        ("left,right\n1,2\n3", ":3: .*this row has 1"),
        ("left,right\n1,5,2,5", ":2: .*decimal commas"),
        ("left,right\n1,2\n3,high", ":3: in right, 'high' is not a number"),
        ("left,right\n1,1e999", ":2: .*not a number"),
        ("left\tright\n998\t1,002", ":2: .*could be 1.002 or 1002"),
        ("left;right\n998;1.002", ":2: .*could be 1.002 or 1002"),
        ("left;right\n1,5;2\n1.5;2", ":3: .*another decimal mark"),
        ("volume,left,right\n0,1,2\n2,1,2", ":3: expected volume 1"),
        ("volume,left,right\n1,1,2\n1,1,2", ":3: expected volume 2"),
        ("volume,left,right\n5,1,2", ":2: expected volume 0"),
        pytest.param("1" * (MOST_BYTES + 1), "limit", id="too large"),
    ],
)
def test_bad_tables(read, text, message):
    with pytest.raises(InputError, match=rf"roi\.tsv.*{message}"):
        read(text)
