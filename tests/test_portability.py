"""What differs on Windows, as far as it can be staged on any system."""

import io
import subprocess
import sys

from rtbci.cli import main


def test_a_child_hears_its_parent_and_leaves_the_standard_input_free():
    code = (
        "import os; from rtbci.process.parent_pipe import take_parent_pipe;"
        "pipe = take_parent_pipe();"
        "print(os.read(0, 9), os.read(pipe, 9), os.read(pipe, 9))"
    )
    child = subprocess.run([sys.executable, "-c", code], input=b"order", capture_output=True)
    assert child.stdout.split() == [b"b''", b"b'order'", b"b''"]


def test_output_survives_an_encoding_that_lacks_a_letter(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), "cp1252"))
    monkeypatch.setattr("rtbci.cli.schema.main", lambda args: print("σ", flush=True))
    assert main(["schema", "rig"]) == 0
    assert pipe.getvalue().strip() == b"?"
