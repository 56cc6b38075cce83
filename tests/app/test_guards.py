"""Who is let in, and what the app may touch."""

import pytest

from rtbci.app.calls import LONGEST_REQUEST
from rtbci.app.lab import FileName, Lab
from rtbci.errors import InputError


def test_a_request_needs_the_token_and_the_apps_own_origin(app):
    status, headers, _ = app.request("GET", "")
    assert status == 200
    assert "default-src 'none'" in headers["content-security-policy"]
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert app.request("GET", "console/dom.js")[0] == 200
    assert app.request("POST", "api/today/list")[0] == 200
    assert app.request("GET", "/")[0] == 403
    assert app.request("POST", "/wrong/api/today/list")[0] == 403
    assert app.request("POST", "api/today/list", headers={"Origin": "null"})[0] == 403
    assert app.request("GET", "", headers={"Host": "127.0.0.1"})[0] == 403


def test_a_long_or_malformed_request_is_refused(app):
    assert app.request("POST", "api/today/list", b" " * (LONGEST_REQUEST + 1))[0] == 413
    assert app.request("POST", "api/today/list", b"{")[0] == 400
    assert "unknown field `x`" in app.call("today/list", x=1)["error"]


def test_no_path_leads_out_of_the_folder(tmp_path):
    lab = Lab(tmp_path / "lab")
    (tmp_path / "secret.yaml").write_text("")
    lab.path("protocols").mkdir()
    lab.own_file("protocols", "mine").write_text("")
    (lab.root / "protocols" / "link.yaml").symlink_to(tmp_path / "secret.yaml")

    assert [file.name for file in lab.files("protocols") if not file.is_shipped] == ["mine"]
    for parts in (["..", "secret.yaml"], [tmp_path], ["protocols", "link.yaml"]):
        with pytest.raises(InputError, match="leads out"):
            lab.path(*parts)
    with pytest.raises(InputError, match="leads out"):
        lab.tree("protocols")
    for file in (FileName("../../secret"), FileName("link"), FileName("../README", True)):
        with pytest.raises(InputError):
            lab.find("protocols", file)
