"""Computes the filters of a protocol's regions, for the electrodes that an amplifier has.

A signal from a brain region is a weighted sum of electrodes. The weights need a head model, which
is too slow for a tick, and depend on which electrodes work. So they are computed before the run and
join its models, which the journal stores.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import scipy

from rtbci.arrays import LARGEST_SAMPLE, Floats, Mask
from rtbci.channels import channel_key, find_channels
from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.dsp.filters import band_pass
from rtbci.errors import InputError, listing, require_extra
from rtbci.messages import EegInfo
from rtbci.models import Model
from rtbci.preflight.findings import Finding
from rtbci.protocol.load import Protocol
from rtbci.signals.region_source import SOURCE_FILTERS, SOURCE_FILTERS_FORMAT, RegionSource

if TYPE_CHECKING:
    from rtbci.montage.lead_field import LeadField

FEWEST_ELECTRODES = 8
COVARIANCE_SECONDS = 10.0
COVARIANCE_BAND_HZ = (5.0, 30.0)  # above blinks and drift, below the mains
MOST_CROSSTALK = 0.25  # in power: another region comes through at half the amplitude


def seconds_needed(protocol: Protocol) -> float:
    """Return how many seconds of EEG the filters need: some for LCMV, and none for eLORETA."""
    return COVARIANCE_SECONDS * any(source.filter == "lcmv" for source in protocol.sources())


class RegionFilters:
    """Loads the lead fields and regions that a protocol names, and makes filters from them.

    A session makes one while it checks its inputs, and replay does before it starts. A head's first
    use is slow, so make this before listening to the amplifier.
    """

    def __init__(self, protocol: Protocol) -> None:
        self._sources = protocol.sources()
        self._heads: dict[str | None, LeadField] = {}
        self._regions: dict[tuple[str | None, str], Mask] = {}
        if not self._sources:
            return
        require_extra("nibabel", "montage", "A signal from a region")
        from rtbci.montage.lead_field import lead_field
        from rtbci.montage.regions import select

        for head in dict.fromkeys(source.head for source in self._sources):
            field = self._heads[head] = lead_field(protocol.folder / Path(head) if head else None)
            for region in dict.fromkeys(source.region for source in self._sources):
                self._regions[head, region] = select(region, field, protocol.folder)

    def filters(self, eeg: EegInfo, microvolts: Floats) -> dict[str, Model]:
        """Return what joins a run's models. LCMV adapts to `microvolts`, (samples, channels).

        Beside the weights, the model holds the crosstalk: the power that each filter passes from a
        dipole in each other region, as a share of that from one in its own.
        """
        if not self._sources:
            return {}
        from rtbci.montage.inverse import eloreta, lcmv, passed_power, region_weights

        weights, channels, crosstalk = {}, {}, {}
        for head, method in dict.fromkeys((each.head, each.filter) for each in self._sources):
            labels = _usable_labels(eeg, self._heads[head])
            columns = find_channels(labels, eeg.labels, eeg.name)
            gain = self._heads[head].of(labels).gain
            if method == "lcmv":
                everywhere = lcmv(gain, _covariance(microvolts[:, columns], eeg))
            else:
                everywhere = eloreta(gain)
            for source in self._sources:
                if (source.head, source.filter) == (head, method):
                    inside = self._regions[head, source.region]
                    own = weights[source.key] = region_weights(everywhere[inside], gain[:, inside])
                    channels[source.key] = labels
                    crosstalk[source.key] = {
                        name: passed_power(own, gain[:, other])
                        for name, other in self._other_regions(source).items()
                    }
        about = {"format": SOURCE_FILTERS_FORMAT, "channels": channels, "crosstalk": crosstalk}
        return {SOURCE_FILTERS: Model.of(about, weights)}

    def _other_regions(self, source: RegionSource) -> dict[str, Mask]:
        own = self._regions[source.head, source.region]
        return {
            name: inside
            for (head, name), inside in self._regions.items()
            if head == source.head and (inside != own).any()
        }


def check_regions(models: Mapping[str, Model], eeg: EegInfo) -> list[Finding]:
    """Say which electrodes the filters use, and whether they tell the regions apart."""
    if SOURCE_FILTERS not in models:
        return []
    about = models[SOURCE_FILTERS].about
    used = min(about["channels"].values(), key=len)
    text = f"the filters use {len(used)} electrodes"
    working = [label for label, is_eeg in zip(eeg.labels, eeg.is_eeg, strict=True) if is_eeg]
    if unplaced := [label for label in working if label not in used]:
        text += f" (no position is known for {listing(unplaced)})"
    leaks = [
        (share, key, other)
        for key, others in about["crosstalk"].items()
        for other, share in others.items()
    ]
    if not leaks:
        return [Finding("regions", "ok", text)]
    share, key, other = max(leaks)
    if share <= MOST_CROSSTALK:
        return [Finding("regions", "ok", f"{text}, with at most {100 * share:.1f} % of crosstalk")]
    text = (
        f"{eeg.name} cannot tell the regions apart: {text}, and the filter for {key} passes "
        f"activity in {other} with {100 * share:.0f} % of the power that it passes from its own "
        f"region (the limit is {100 * MOST_CROSSTALK:.0f} %). Add electrodes over them, or choose "
        "regions further apart."
    )
    return [Finding("regions", "warning", text)]


def _usable_labels(eeg: EegInfo, field: "LeadField") -> list[str]:
    placed = set(map(channel_key, field.labels))
    working = [label for label, is_eeg in zip(eeg.labels, eeg.is_eeg, strict=True) if is_eeg]
    labels = {channel_key(label): label for label in working if channel_key(label) in placed}
    if len(labels) < FEWEST_ELECTRODES:
        raise InputError(
            f"{eeg.name} has {len(labels)} working electrodes with a known position "
            f"({listing(labels.values())}), and a signal from a region needs {FEWEST_ELECTRODES}. "
            "Give 10-5 names under `labels` in a rig file, or use a derivation such as FC1 - CP1."
        )
    return list(labels.values())


def _covariance(microvolts: Floats, eeg: EegInfo) -> Floats:
    """Return the band-passed covariance (electrodes, electrodes) that LCMV adapts to.

    The EEG is cut into seconds, so that a missing value or a flat stretch costs only its second.
    """
    if eeg.clean or eeg.rate <= 2 * COVARIANCE_BAND_HZ[1]:
        fault = "is not yet cleaned before a run" if eeg.clean else f"has only {eeg.rate:g} Hz"
        raise InputError(f"{eeg.name} {fault}, so LCMV cannot adapt to it. Use `filter: eloreta`.")
    length = round(eeg.rate)
    seconds = microvolts[: len(microvolts) // length * length]
    seconds = seconds.reshape(-1, length, microvolts.shape[1])
    seconds = seconds[(np.abs(seconds) < LARGEST_SAMPLE).all(axis=(1, 2))]
    seconds = seconds[seconds.var(axis=1).min(axis=1) > FLAT_VARIANCE]
    if len(seconds) < COVARIANCE_SECONDS / 2:
        raise InputError(
            f"{eeg.name} begins with {len(seconds)} s of signal on all electrodes, and LCMV needs "
            f"{COVARIANCE_SECONDS / 2:g} s. Check the electrodes, or use `filter: eloreta`."
        )
    filtered = scipy.signal.sosfiltfilt(band_pass(COVARIANCE_BAND_HZ, eeg.rate), seconds, axis=1)
    return np.asarray(np.cov(np.concatenate(filtered), rowvar=False))
