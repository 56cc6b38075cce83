"""Allocation, and the database under rival operators and crashes."""

import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack, closing
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.errors import InputError
from rtbci.study import actions
from rtbci.study.allocation import arm_sequence
from rtbci.study.database import read_study
from rtbci.study.design import StudyDesign
from tests.study.studies import REAL, SHAM, design_fields, write_study

ENROLLER = """
import sys
from pathlib import Path
from rtbci.errors import InputError
from rtbci.study.actions import enrol
print(flush=True)
sys.stdin.readline()
for number in range(15):
    enrol(Path(sys.argv[1]), None, [])
    try:
        print(enrol(Path(sys.argv[1]), f"both{number}", [])[1].id)
    except InputError:
        pass
"""

# The small cache makes SQLite write into the database itself before the commit.
DYING_ENROLLER = """
import sys, time
from pathlib import Path
from rtbci.study import actions, database
def hang(connection, *entry):
    connection.execute("PRAGMA cache_size = 1")
    for _ in range(200):
        database.add_to_log(connection, "enrolled", "02", "x" * 4000)
    print(flush=True)
    time.sleep(200)
actions.add_to_log = hang
actions.enrol(Path(sys.argv[1]), None, [])
"""


def python(code, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], **pipes)


def assert_follows_the_sequence(study):
    arms = [each.arm for each in study.participants]
    assert arms == list(islice(arm_sequence(study.design, study.seed, {}), len(arms)))
    logged = [entry.participant for entry in study.log if entry.event == "enrolled"]
    assert logged == [each.id for each in study.participants]


@given(
    st.lists(st.integers(1, 3), min_size=2, max_size=4),
    st.lists(st.integers(1, 4), min_size=1, max_size=3),
    st.text(min_size=1),
)
def test_the_sequence_is_made_of_balanced_blocks(shares, multiples, seed):
    arms = {f"a{i}": {"feedback": "real", "share": share} for i, share in enumerate(shares)}
    sizes = [sum(shares) * multiple for multiple in multiples]
    design = StudyDesign.model_validate(design_fields(arms=arms, block_sizes=sizes))
    sequence = list(islice(arm_sequence(design, seed, {}), 200))

    ends = {0}
    for start in range(200):
        for size in sizes if start in ends else ():
            if Counter(sequence[start : start + size]) == Counter(
                design.smallest_block * (size // sum(shares))
            ):
                ends.add(start + size)
    assert max(ends) > 200 - max(sizes)


def test_each_place_is_fair_and_block_sizes_vary():
    design = StudyDesign.model_validate(design_fields())
    draws = [list(islice(arm_sequence(design, str(seed), {}), 12)) for seed in range(1000)]

    assert all(440 < column.count(REAL) < 560 for column in zip(*draws, strict=True))
    # Half the first blocks have 6, and 8 of their 20 orders are not level after 4.
    assert 150 < sum(draw[:4].count(REAL) != 2 for draw in draws) < 250


def test_strata_are_balanced_apart_and_a_seed_is_secret_unless_given(tmp_path):
    def arms(name, **changes):
        file = write_study(tmp_path, strata={"site": ["n", "s"]}, block_sizes=[4], **changes)
        actions.create(file, tmp_path / name)
        return [actions.enrol(tmp_path / name, None, [f"site={s}"])[1].arm for s in "ns" * 24]

    seeded = arms("a", seed=7)
    for site in (seeded[::2], seeded[1::2]):
        assert all(site[i : i + 4].count(SHAM) == 2 for i in range(0, 24, 4))
    assert seeded[::2] != seeded[1::2]
    assert seeded == arms("b", seed=7)
    assert arms("c") != arms("d")


def test_operators_who_enrol_at_once_never_share_a_place(tmp_path):
    actions.create(write_study(tmp_path), tmp_path / "s")
    with ExitStack() as stack:
        rivals = [stack.enter_context(python(ENROLLER, tmp_path / "s")) for _ in range(2)]
        assert [rival.stdout.readline() for rival in rivals] == ["\n", "\n"]
        for rival in rivals:
            rival.stdin.close()
        won = [name for rival in rivals for name in rival.stdout.read().split()]

    study = read_study(tmp_path / "s")
    assert [rival.returncode for rival in rivals] == [0, 0]
    assert sorted(won) == sorted(f"both{number}" for number in range(15))
    assert len({each.id for each in study.participants}) == 45
    assert_follows_the_sequence(study)


def test_a_kill_in_mid_write_leaves_the_study_as_it_was(tmp_path):
    actions.create(write_study(tmp_path), tmp_path / "s")
    actions.enrol(tmp_path / "s", None, [])
    database, before = tmp_path / "s" / "study.sqlite", read_study(tmp_path / "s")
    size = database.stat().st_size
    with python(DYING_ENROLLER, tmp_path / "s") as dying:
        dying.stdout.readline()
        dying.kill()

    assert database.stat().st_size > size
    assert read_study(tmp_path / "s") == before
    assert actions.enrol(tmp_path / "s", None, [])[1].id == "02"
    assert_follows_the_sequence(read_study(tmp_path / "s"))
    with closing(sqlite3.connect(database)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.parametrize(("folder", "given_id"), [("sub-A1", "a1"), ("sub-a1", "A1")])
def test_an_id_is_refused_that_could_share_a_strangers_folder(tmp_path, folder, given_id):
    study = actions.create(write_study(tmp_path), tmp_path / "s").folder
    (study / folder).mkdir()
    with pytest.raises(InputError, match="from outside the study"):
        actions.enrol(study, given_id, [])
    assert read_study(study).participants == []
