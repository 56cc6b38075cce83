"""From a stored summary to typed results: each signal's entry is read by its own kind."""

from collections.abc import Mapping

from msgspec.structs import replace

from rtbci.messages import Json
from rtbci.signals.base import SignalSettings, describe_signal
from rtbci.signals.results import SignalResults

RunResults = dict[str, SignalResults]  # by signal, in the protocol's order


def read_run_results(signals: Mapping[str, SignalSettings], summary: Json) -> RunResults:
    """Return the results of each of a protocol's signals that the run's summary has."""
    stored = {name: settings for name, settings in signals.items() if name in summary}
    return {name: read_signal_results(settings, summary[name]) for name, settings in stored.items()}


def signal_warnings(signals: Mapping[str, SignalSettings], summary: Json) -> list[str]:
    """Return what the signals have to warn of after a run."""
    results = read_run_results(signals, summary).items()
    return [f"'{name}' {warning}" for name, each in results for warning in each.warnings]


def read_signal_results(settings: SignalSettings, entry: Json) -> SignalResults:
    """Return one signal's results. If its kind cannot read them, they hold only the `fault`."""
    description = describe_signal(settings)
    read = description.read_results
    try:
        results = read(entry) if read else SignalResults()
        # A signal with one column has one part, named "", whose means stand in the entry itself.
        means = {
            part: own["mean"]
            for part in settings.parts()
            if isinstance(own := entry.get(part) if part else entry, dict)
            and isinstance(own.get("mean"), dict)
        }
        is_trained = bool(description.training and entry.get("trained"))
        if "" in means and isinstance(lagged := entry.get("lagged"), dict) and "seconds" in lagged:
            results = replace(results, lag=lagged["seconds"], lagged_means=lagged["mean"])
        return replace(results, means=means, is_trained=is_trained)
    except Exception as error:  # a plug-in can fail in any way, and the other results still count
        return SignalResults(
            fault=f"the kind {settings.kind} cannot read its results ({error!r}). "
            "Repair its package, or install the version that recorded the run"
        )
