"""The console's process, over real HTTP and WebSockets."""

import json
import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from rtbci.console import link
from rtbci.console.link import Console
from rtbci.errors import InputError
from rtbci.events import Closed, EegReceived
from rtbci.lsl import now
from rtbci.messages import Note
from tests.support import wait_for


@pytest.fixture(scope="module")
def console():
    with closing(Console(0)) as console:
        yield console


def get(console, path, **headers):
    url = urlsplit(console.url)
    with closing(HTTPConnection(url.hostname, url.port, timeout=30)) as connection:
        connection.request("GET", path.replace("TOKEN", url.path.strip("/")), headers=headers)
        return connection.getresponse()


def open_socket(console, path="/TOKEN/live", **options):
    url = urlsplit(console.url)
    address = f"ws://{url.netloc}{path.replace('TOKEN', url.path.strip('/'))}"
    return connect(address, proxy=None, **{"origin": f"http://{url.netloc}"} | options)


def next_parts(page):
    page.send(json.dumps({"type": "Next", "view": "eeg"}))
    return json.loads(page.recv(30))["parts"]


def test_the_link_opens_the_page_under_a_strict_policy(console):
    for path in ("/TOKEN/", "/TOKEN/main.js", "/TOKEN/vendor/uPlot.iife.min.js"):
        response = get(console, path)
        assert response.status == 200
        policy = response.headers["content-security-policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
        assert response.headers["referrer-policy"] == "no-referrer"
    assert get(console, "/TOKEN/../link.py").status == 404


def test_it_listens_on_loopback_only(console):
    sockets = psutil.Process(console.pid).net_connections()
    assert [s.laddr.ip for s in sockets if s.status == "LISTEN"] == ["127.0.0.1"]


@pytest.mark.parametrize("path", ["/", "/main.js", "/docs", "/wrong/", "/TOKENx/", "/%C3%A9/"])
def test_a_request_without_the_token_is_refused(console, path):
    assert get(console, path).status == 403


@pytest.mark.parametrize("header", [{"Host": "other.test"}, {"Origin": "http://other.test"}])
def test_another_host_or_origin_is_refused(console, header):
    assert get(console, "/TOKEN/", **header).status == 403


@pytest.mark.parametrize(
    "change",
    [{"path": "/live"}, {"path": "/wrong/live"}, {"origin": None}, {"origin": "http://127.0.0.1"}],
)
def test_a_websocket_needs_the_token_and_the_own_origin(console, change):
    with pytest.raises(InvalidStatus, match="403"), open_socket(console, **change):
        pass


def test_only_valid_commands_reach_the_session(console):
    wrong = [{"action": "reboot"}, {"action": "bad"}, {"action": "note", "text": "x" * 2001}]
    with open_socket(console) as page:
        for request in ["{", b"\0", *(json.dumps({"type": "Do"} | each) for each in wrong)]:
            page.send(request)
            assert json.loads(page.recv(30))["refused"]
        page.send(json.dumps({"type": "Do", "action": "note", "text": "<b>é</b>"}))
        assert [(c.action, c.text) for c in wait_for(console.poll)] == [("note", "<b>é</b>")]
        page.send("x" * 100_000)
        with pytest.raises(ConnectionClosed):
            page.recv(30)


def test_a_page_gets_no_frame_unasked_and_only_what_changed(console):
    with open_socket(console) as page:
        assert "course" in next_parts(page)
        console.send(Note(now(), "news"))
        with pytest.raises(TimeoutError):
            page.recv(0.8)
        assert list(wait_for(lambda: next_parts(page))) == ["log"]


def test_a_busy_port_is_one_clear_message(console):
    port = urlsplit(console.url).port
    with pytest.raises(InputError, match=f"port {port}: address already in use. Give --console"):
        Console(port)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    with pytest.raises(InputError, match="'console' extra"):
        Console(0)


def test_a_stalled_server_loses_eeg_but_no_warning_and_closing_delivers_the_end(monkeypatch):
    monkeypatch.setattr(link, "MOST_BATCHES_UNREAD", 2)
    sent, send = [], link.Child.send
    monkeypatch.setattr(link.Child, "send", lambda c, b: sent.extend(b.updates) or send(c, b))
    with closing(Console(0)) as console, open_socket(console) as page:
        server = psutil.Process(console.pid)
        server.suspend()
        wait_for(lambda: console._unread >= 2)
        console.send(EegReceived(now(), b""))
        console.send(Note(now(), "kept"))
        wait_for(lambda: not console._outbox)
        server.resume()
        assert wait_for(lambda: next_parts(page).get("log"))[0]["text"] == "kept"
        assert [type(update) for update in sent] == [Note]

        console.send(Closed("the end"))
        console.close()
        assert json.loads(page.recv(30))["parts"]["course"]["reason"] == "the end"


def test_the_server_ends_with_a_killed_session_that_never_loaded_the_framework():
    script = (
        "import sys; from rtbci.console.link import Console; c = Console(0); "
        "print(c.url, 'starlette' in sys.modules, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as session:
        url, has_framework = session.stdout.readline().split()
        session.kill()

    def is_refused():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) != 0

    assert has_framework == "False"
    wait_for(is_refused)
