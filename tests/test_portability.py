"""What differs on Windows, as far as it can be staged on any system."""

import io
import sys

from rtbci.cli import main


def test_output_survives_an_encoding_that_lacks_a_letter(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), "cp1252"))
    monkeypatch.setattr("rtbci.cli.schema.main", lambda args: print("σ", flush=True))
    assert main(["schema", "rig"]) == 0
    assert pipe.getvalue().strip() == b"?"
