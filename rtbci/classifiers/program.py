"""What rtbci and a classifier's process say to each other."""

from msgspec import Struct

from rtbci.decoding.own import ClassifierSetup, OwnClassifier
from rtbci.models import Model
from rtbci.process.program import Program

SECONDS_TO_FIT = 120.0
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class TryOut(Struct, frozen=True, tag=True):
    """Load a classifier, try it on noise, send it back as a `Reply`, and end."""

    classifier: OwnClassifier
    stored: Model | None  # None for a pipeline that is to be taken from its entry point


class Serve(Struct, frozen=True, tag=True):
    """Load a classifier, fit it, and give a `Reply` to each `Request`."""

    setup: ClassifierSetup
    is_live: bool


class Start(Struct, frozen=True):
    task: TryOut | Serve


class Request(Struct, frozen=True):
    """Classify the array `trials`, which has one. With `labels` and `blocks`, cross-validate."""

    arrays: Model


class Reply(Struct, frozen=True):
    values: tuple[float, ...] = ()
    fault: str = ""
    stored: Model | None = None


class Unfit(Exception):
    """A classifier does not do what the protocol says. The text follows its name in a sentence."""


PROGRAM: Program[Start, Request, Reply] = Program(
    module="rtbci.classifiers.process",
    name="",  # whoever tells of a fault names the signal and its classifier
    way_out="",
    setup=Start,
    to_child=Request,
    to_parent=Reply,
    seconds_to_open=SECONDS_TO_FIT,
    seconds_to_close=1.0,
    environment=dict.fromkeys(_ONE_THREAD, "1"),
)
