"""An app on an empty folder, served from a thread, and a page in real Chromium."""

import json
import threading
from functools import partial
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from rtbci.app.lab import Lab
from rtbci.app.server import AppServer
from rtbci.app.work.program import Order
from tests.console.conftest import browser, page  # noqa: F401


class App:
    def __init__(self, folder):
        self.lab = Lab(folder)
        self._server = AppServer(self.lab, 0)
        self.url = self._server.url
        self._thread = threading.Thread(target=self._server.serve)
        self._thread.start()

    def request(self, method, path, body=None, headers=None):
        """Return the status, headers and body. A path with a leading / lacks the token."""
        url = urlsplit(self.url)
        connection = HTTPConnection(url.netloc, timeout=120)
        try:
            path = path if path.startswith("/") else url.path + path
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def call(self, name, /, **request):
        """Return the answer, which is `{"error": text}` for a refusal."""
        return json.loads(self.request("POST", f"api/{name}", json.dumps(request))[2])

    def close(self):
        self._server.stop()
        self._thread.join()


@pytest.fixture
def app(tmp_path):
    app = App(tmp_path / "lab")
    yield app
    app.close()


@pytest.fixture
def prompt_work(monkeypatch):
    """At low priority, a worker would hardly get a turn beside the other tests."""
    monkeypatch.setattr("rtbci.app.participants.Order", partial(Order, is_low_priority=False))
