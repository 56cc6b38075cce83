"""An update of rtbci may change a shipped protocol in the middle of a session."""

from contextlib import closing

import pytest

import rtbci
from rtbci.errors import InputError
from rtbci.live.plan import plan_session
from tests.support import short_fields, write_yaml


def test_a_session_goes_on_as_it_began_but_the_users_own_changed_file_is_refused(tmp_path):
    earlier = short_fields(name="mi_training")
    rtbci.simulate_session(earlier, participant="01", out=tmp_path, rig="simulated")
    today = rtbci.load_protocol("mi_training")

    with closing(plan_session(today, tmp_path, "01", None, names=["only"], resume=True)) as plan:
        assert plan.protocol.model_dump() == rtbci.load_protocol(earlier).model_dump()
        assert "goes on with the one that it recorded" in plan.warnings[0]
    own = rtbci.load_protocol(write_yaml(tmp_path / "own.yaml", today.model_dump(mode="json")))
    with pytest.raises(InputError, match="changed since"):
        plan_session(own, tmp_path, "01", None, resume=True)
