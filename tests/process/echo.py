"""A child for the tests, which does as its setup and its messages say."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from msgspec import Struct

from rtbci.errors import InputError
from rtbci.process.parent import serve
from rtbci.process.program import Program


class Setup(Struct):
    first: str = ""  # done before it is ready
    last: str = ""  # done after the parent has gone
    file: Path | None = None


ECHO = Program(
    module="tests.process.echo",
    name="The echo",
    way_out="Shout louder.",
    setup=Setup,
    to_child=str,
    to_parent=str | tuple[int, int, bytes],
    seconds_to_close=float(os.environ.get("SECONDS_TO_CLOSE", 30)),
    environment={"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])},
)


def do(order, setup, parent):
    match order:
        case "refuse":
            raise InputError("No such thing. Give another.")
        case "raise":
            raise ValueError("two\nlines")
        case "exit":
            print("Out of paper.\n  in detail", flush=True)
            os._exit(3)
        case "hang":
            time.sleep(600)
        case "flood":
            with ThreadPoolExecutor(4) as threads:
                for thread in range(4):
                    threads.submit(flood, parent, thread)
            setup.file.touch()
        case "save":
            time.sleep(0.5)
            parent.send("saved")
            setup.file.touch()
        case "read":
            parent.send(f"{sys.stdin.isatty()} {sys.stdin.readline().strip()}")
            print("printed", flush=True)
        case _ if order:
            parent.send(order)


def flood(parent, thread):
    for number in range(3000):
        parent.send((thread, number, bytes(2000)))


def main(setup, parent):
    do(setup.first, setup, parent)
    parent.ready()
    while parent.is_there():
        for order in parent.receive(timeout=600):
            do(order, setup, parent)
    for order in [*parent.receive(), setup.last]:
        do(order, setup, parent)


if __name__ == "__main__":
    serve(ECHO, main)
