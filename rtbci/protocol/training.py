"""Whether a run has the trials to train a signal."""

from collections import Counter
from collections.abc import Iterable

from rtbci.protocol.model import ProtocolFields
from rtbci.signals.kinds.decoder.settings import DecoderSettings


def learners(protocol: ProtocolFields) -> dict[str, DecoderSettings]:
    """Return the signals that need a model."""
    return {name: s for name, s in protocol.signals.items() if isinstance(s, DecoderSettings)}


def training_shortage(settings: DecoderSettings, phases: Iterable[tuple[str, float]]) -> str:
    """Say what these phases, each a name and a duration, lack for training. Empty if nothing."""
    counts: Counter[str] = Counter()
    for (name, duration), times in Counter(phases).items():
        counts[name] += times * sum(1 for _ in settings.classes.onsets(duration))
    return settings.shortage(counts)
