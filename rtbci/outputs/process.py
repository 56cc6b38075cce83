"""An output process. It owns one link, so a device that blocks holds up no other."""

import signal
import threading
import time

from rtbci.errors import InputError
from rtbci.lsl import now, silence_log
from rtbci.outputs.lease import SECONDS_BETWEEN_STOPS, STOPS
from rtbci.outputs.orders import OUTPUT_PROCESS, Echo, Order, Report, Setup
from rtbci.outputs.sender import Sender, describe
from rtbci.process.parent import Parent, serve

LONGEST_WAIT_SECONDS = 0.05


def main(setup: Setup, parent: Parent[Order | Echo, Report]) -> None:
    is_told_to_end = threading.Event()
    for name in ("SIGTERM", "SIGBREAK"):  # a shutdown sends it to every process at once
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: is_told_to_end.set())
    silence_log()
    sender = Sender(setup.outputs, now, parent.send)
    if setup.where:
        _connect_or_refuse(sender, setup.where)
    parent.ready()
    try:
        while parent.is_there() and not is_told_to_end.is_set():
            wait = min(max(sender.next_time - now(), 0.0), LONGEST_WAIT_SECONDS)
            for order in parent.receive(wait):
                if isinstance(order, Echo):
                    parent.send(order)
                else:
                    sender.take(order)
            sender.advance()
    finally:
        sender.stop("close")
        for _ in range(2 * STOPS):  # long enough for the repeats, and to connect once more
            time.sleep(SECONDS_BETWEEN_STOPS)
            sender.advance()
        sender.close()


def _connect_or_refuse(sender: Sender, where: str) -> None:
    try:
        sender.connect()
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    except Exception as error:
        raise InputError(
            f"{where}: cannot connect ({describe(error)}). Switch the device on, start its "
            "program, and close others that use it. To go without it, write `to: none`."
        ) from error


if __name__ == "__main__":
    serve(OUTPUT_PROCESS, main)
