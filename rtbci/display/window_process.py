"""The window's process: `python -m rtbci.display.window_process ADDRESS SETTINGS`."""

import gc
import os
import signal
import sys
import threading
import time
from contextlib import closing
from typing import TYPE_CHECKING

import zmq

from rtbci.display import wire
from rtbci.display.layout import picture
from rtbci.display.settings import DisplaySettings
from rtbci.display.stage import Stage, View, views_of
from rtbci.display.window import SECONDS_TO_CLOSE, WAY_OUT
from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.scenes import Failed, Key, Report, Scene

if TYPE_CHECKING:
    from rtbci.display.screen import Screen

REPAINT_INTERVAL = 0.5  # of a still picture, in case another window has covered it


def main(address: str, settings_json: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, Ctrl-C comes here too
    with zmq.Context() as context, context.socket(zmq.PAIR) as socket:
        socket.linger = 1000
        socket.sndhwm = 0  # reports are few, and the frame loop must not wait to send one
        socket.connect(address)
        try:
            settings = DisplaySettings.model_validate_json(settings_json)
            # Importing PsychoPy is the first thing to fail without a screen or a driver.
            from rtbci.display.screen import Screen

            with closing(Screen(settings)) as screen:
                gc.freeze()  # a collection through all of PsychoPy's objects would drop frames
                socket.send(wire.encode(wire.Ready()))
                _show(screen, socket, until=_watch_parent())
        except InputError as error:
            socket.send(wire.encode(Failed(str(error))))
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
            socket.send(wire.encode(Failed(f"The participant's window failed: {cause}. {WAY_OUT}")))


def _watch_parent() -> threading.Event:
    """Return an event that is set when the parent closes our input, or dies."""
    gone = threading.Event()

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        gone.set()
        time.sleep(SECONDS_TO_CLOSE)
        os._exit(1)  # the driver hangs, and a full screen must not outlive its session

    threading.Thread(target=watch, daemon=True).start()
    return gone


def _show(screen: "Screen", socket: zmq.Socket[bytes], until: threading.Event) -> None:
    stage, pacer = Stage(), screen.pacer
    drawn, flipped = View(), now()
    while not until.is_set():
        time.sleep(pacer.pause(now()))
        orders = [wire.ORDERS.decode(message) for message in wire.drain(socket)]
        for order in orders:
            stage.take(order)

        begun = now()
        frame = stage.frame(pacer.next_flip(begun), pacer.period)
        changed = frame.view != drawn or frame.onsets or frame.tick is not None
        reports: list[Report] = []
        # Without a graphics card every flip costs processor time that the signals need.
        if changed or pacer.synced or begun > flipped + REPAINT_INTERVAL:
            drawn, flipped = frame.view, screen.show(picture(frame.view))
            pacer.flipped(begun, flipped)
            reports += frame.reports(flipped)
        reports += [Key(now(), name) for name in screen.take_keys()]
        for report in reports:
            socket.send(wire.encode(report))

        for scene in (order for order in orders if isinstance(order, Scene)):
            for view in views_of(scene):
                screen.painter.prepare(picture(view))


if __name__ == "__main__":
    main(*sys.argv[1:])
