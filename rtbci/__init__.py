"""Closed-loop motor-imagery neurofeedback and BCI.

The names here are the public Python API. They are imported on first use, so that the command
line starts quickly. Plug-ins use `rtbci.extend`.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtbci.api.estimator import DecoderClassifier
    from rtbci.api.metrics import (
        chance_level,
        class_dis,
        class_dis_corrected,
        class_stab,
        covariances,
        rest_dis,
        rest_dis_corrected,
        riemannian_mean,
    )
    from rtbci.api.replaying import replay
    from rtbci.api.session.handle import Session, SessionTick
    from rtbci.api.simulating import simulate_session
    from rtbci.api.training import train
    from rtbci.errors import InputError, RtbciError
    from rtbci.protocol.load import Protocol, load_protocol
    from rtbci.recompute.verify import Verdict, verify
    from rtbci.recording.run import Eeg, Run, read_run
    from rtbci.recording.sampled import InputSamples

__all__ = [
    "DecoderClassifier",
    "Eeg",
    "InputError",
    "InputSamples",
    "Protocol",
    "RtbciError",
    "Run",
    "Session",
    "SessionTick",
    "Verdict",
    "chance_level",
    "class_dis",
    "class_dis_corrected",
    "class_stab",
    "covariances",
    "load_protocol",
    "read_run",
    "replay",
    "rest_dis",
    "rest_dis_corrected",
    "riemannian_mean",
    "simulate_session",
    "train",
    "verify",
]

_HOMES = {
    "DecoderClassifier": "api.estimator",
    "Eeg": "recording.run",
    "InputError": "errors",
    "InputSamples": "recording.sampled",
    "Protocol": "protocol.load",
    "RtbciError": "errors",
    "Run": "recording.run",
    "Session": "api.session.handle",
    "SessionTick": "api.session.handle",
    "Verdict": "recompute.verify",
    "load_protocol": "protocol.load",
    "read_run": "recording.run",
    "replay": "api.replaying",
    "simulate_session": "api.simulating",
    "train": "api.training",
    "verify": "recompute.verify",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'rtbci' has no attribute '{name}'")
    return resolve_name(f"rtbci.{_HOMES.get(name, 'api.metrics')}:{name}")


def __dir__() -> list[str]:
    return __all__
