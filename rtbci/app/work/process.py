"""The worker's process: it carries out one order."""

import time

from rtbci.app.work.program import WORKER, Done, Order, Progress
from rtbci.errors import RtbciError
from rtbci.process.parent import Parent, serve
from rtbci.process.priority import lower_priority

SMALLEST_STEP = 0.005


def main(order: Order, app: Parent[None, Progress | Done]) -> None:
    if order.is_low_priority:
        lower_priority()  # before the imports, which take seconds
    app.ready()
    from rtbci.app.work.tasks import carry_out

    told = 0.0

    def tell(share: float) -> None:
        nonlocal told
        if not app.is_there():
            raise SystemExit  # lets an export remove its half-written files
        if share >= told + SMALLEST_STEP:
            app.send(Progress(told := float(share)))

    try:
        app.send(carry_out(order, tell))
    except RtbciError as error:
        app.send(Done(faults=[str(error)]))
    while app.is_there():
        time.sleep(0.02)


if __name__ == "__main__":
    serve(WORKER, main)
