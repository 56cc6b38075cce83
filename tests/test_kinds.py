"""Only a kind's own file knows which kind it is, and its hooks clash with no plug-in's names."""

import ast
import re
from pathlib import Path

import pytest
from pydantic import BaseModel

import rtbci
from rtbci import extend
from rtbci.bids.series import bids_units
from rtbci.feedback import FEEDBACK_KINDS
from rtbci.signals import SIGNAL_KINDS
from rtbci.signals.base import describe_signal
from rtbci.study.measures import measures_of
from tests.support import short_protocol

PACKAGE = Path(rtbci.__file__).parent
TABLES = {"signals": SIGNAL_KINDS.table(), "feedback": FEEDBACK_KINDS.table()}
BUILT_IN = {kind for table in TABLES.values() for kind, at in table.items() if ".kinds." in at}
STORED_KEYS = {"confusion", "class_dis", "rest_dis", "class_stab", "cv_accuracy", "rest_epochs"}
OWN = ("signals/kinds/", "signals/__init__.py", "feedback/kinds/", "feedback/__init__.py")
# The offline analyses compute measures of their own, and some have the same names as kinds.
OFFLINE = tuple(
    f"{package}/{name}/"
    for package in ("analysis", "report")
    for name in ("activation", "connectivity", "features")
)
OTHER_MEANINGS = {
    ("__init__.py", "class_dis"),  # the public functions
    ("__init__.py", "rest_dis"),
    ("__init__.py", "class_stab"),
    ("decoding/scores.py", "confusion"),  # where the decoder's own entry is written
    ("sources/simulated.py", "hand"),  # the protocol's parameter for the affected hand
    ("scenes.py", "video"),  # the kind of stimulus
    ("protocol/checks.py", "decoder"),  # a word in a message
    ("results/modulation_findings.py", "decoder"),  # a finding's code, for any signal that learns
    ("report/sessions/__init__.py", "decoder"),
}


def knowledge_of_kinds(source):
    """Yield each import of a kind, and each text that is a kind's name or one of its keys."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom | ast.Import):
            if re.search(r"(signals|feedback)(\.| import )kinds", text := ast.unparse(node)):
                yield text
        elif isinstance(node, ast.Constant) and node.value in BUILT_IN | STORED_KEYS:
            yield node.value


@pytest.mark.parametrize(
    "source",
    ["from rtbci.feedback.kinds.tone import Tone", "s.kind == 'skill'", "'confusion' in entry"],
)
def test_each_way_of_asking_for_a_kind_is_noticed(source):
    assert list(knowledge_of_kinds(source))


def test_no_code_outside_a_kind_asks_which_kind_it_has():
    files = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    found = {
        (name, text)
        for name, path in files.items()
        if not name.startswith(OWN + OFFLINE)
        for text in knowledge_of_kinds(path.read_bytes())
    }
    assert found - OTHER_MEANINGS == set()


def test_the_consoles_page_knows_no_kind_title_or_unit():
    words = set(BUILT_IN)
    for name in ("mi_training", "perronnet2017", "source_laterality"):
        protocol = rtbci.load_protocol(name)
        measures = [m for each in protocol.signals.values() for m in describe_signal(each).measures]
        for each in (*protocol.described_columns().values(), *measures):
            words |= {each.heading, each.unit}
    assert {"Accuracy", "nAm²", "EEG laterality"} <= words
    for name in ("signals", "results", "trends", "plot", "format"):
        script = (PACKAGE / "console" / "page" / f"{name}.js").read_text(encoding="utf-8")
        assert not words & set(re.findall(r'"([^"\n]*)"', script)), name


@pytest.mark.parametrize(
    ("table", "kinds"), [("signals", SIGNAL_KINDS), ("feedback", FEEDBACK_KINDS)]
)
def test_each_built_in_kind_describes_itself(table, kinds):
    for kind in BUILT_IN & set(TABLES[table]):
        assert "__rtbci_describe__" in vars(kinds.load(kind)), kind


@pytest.mark.parametrize(
    ("derivation", "unit", "in_bids"), [("C3", "µV²", "µV^2"), ({"region": "sma"}, "nAm²", "nAm^2")]
)
def test_the_console_a_study_and_bids_agree_on_a_powers_unit(derivation, unit, in_bids):
    protocol = short_protocol(
        signals__mu_left__derivation=derivation, feedback__ball__y__signal="mu_left"
    )
    column = protocol.described_columns()["mu_left"]
    assert column.shown_unit == measures_of(protocol)["mu_left.left"].unit == unit
    assert bids_units(column) == in_bids


# What release 0.1 told the authors of plug-ins to write, or to leave alone. Every other name is
# theirs, so these sets can never grow.
TAKEN = {
    extend.SignalSettings: "build delay parts needs kind input input_kind quantity sources "
    "expand_shorthand",
    extend.Signal: "advance read prepare take_work accept model summary",
    extend.FeedbackSettings: "axes figure kind reward levels level_names own_level_names "
    "columns_read drivers draw rewarded_signal rewarded_axis expand_shorthand",
}


@pytest.mark.parametrize("base", TAKEN)
def test_a_base_class_takes_no_name_that_was_left_to_plug_ins(base):
    members = {*dir(base), *getattr(base, "model_fields", ())} - set(dir(BaseModel))
    assert {name for name in members if not name.startswith("_")} <= set(TAKEN[base].split())
