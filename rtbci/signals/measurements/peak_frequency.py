"""The frequency of a person's own rhythm, such as their alpha peak."""

from collections.abc import Mapping

import numpy as np
import scipy
from pydantic import field_validator

from rtbci.arrays import Floats
from rtbci.config.settings import Names
from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.dsp.spectral_peak import background_range, find_peak
from rtbci.formulas.amounts import HERTZ, Dimension
from rtbci.signals.base import Block, Context, Needs
from rtbci.signals.channel_buffer import ChannelBuffer, check_band, highest_frequency
from rtbci.signals.epochs import EpochCutter, Epochs
from rtbci.signals.measurement import Measurement, MeasurementSettings, NotMeasurable
from rtbci.units import Band, Range
from rtbci.wording import band_text, joined

SEGMENT_SECONDS = 2.0
LEAST_SECONDS = 16.0  # of usable EEG
STEP_HZ = 0.05
LOWEST_HZ, LEAST_WIDTH_HZ = 3.0, 1.0
_MOST_RISE = 4.0  # of a segment's power outside the band, over the median segment's


class PeakFrequencySettings(MeasurementSettings):
    """Where the channels' mean spectrum exceeds its 1/f background most.

    The spectrum is Welch's (1967), from 2 s Hann segments that overlap by half, read every 0.05 Hz.
    """

    channels: Names
    within: Band
    """The band in which the peak is sought."""

    @field_validator("within")
    @classmethod
    def _has_room(cls, band: Range) -> Range:
        if band.low < LOWEST_HZ or band.high - band.low < LEAST_WIDTH_HZ:
            raise ValueError(
                f"a peak cannot be told from the background here. Start at {LOWEST_HZ:g} Hz or "
                f"above, and make the band {LEAST_WIDTH_HZ:g} Hz wide or more."
            )
        return band

    @property
    def dimension(self) -> Dimension:
        return HERTZ

    @property
    def text(self) -> str:
        return f"the peak frequency of {joined(self.channels)} within {band_text(self.within)}"

    def build(self, context: Context) -> Measurement:
        return PeakFrequency(self, context)

    def needs(self) -> Needs:
        return super().needs() | Needs(seconds={("phase",): LEAST_SECONDS + SEGMENT_SECONDS})


class PeakFrequency(Measurement):
    def __init__(self, settings: PeakFrequencySettings, context: Context) -> None:
        check_band(settings.within, context)
        self._settings = settings
        # The second series starts half a segment later, so that the two overlap.
        series = [
            Epochs.model_construct(phases=(settings.phase,), every=SEGMENT_SECONDS, trim=trim)
            for trim in (0.0, SEGMENT_SECONDS / 2)
        ]
        self._buffer = ChannelBuffer(context, settings.channels, series[0].history)
        self._cutters = [EpochCutter(each, self._buffer) for each in series]
        self._taper = scipy.signal.get_window("hann", self._cutters[0].length)[:, None]
        self._padded = round(self._buffer.rate / STEP_HZ)
        frequencies = np.fft.rfftfreq(self._padded, 1 / self._buffer.rate)
        low, high = background_range(settings.within)
        self._bins = (frequencies >= low) & (frequencies < min(high, highest_frequency(context)))
        self._frequencies = frequencies[self._bins]
        self._spectra: list[Floats] = []

    def add(self, block: Block, values: Mapping[str, float]) -> None:
        self._buffer.advance(block)
        for epoch in (each for cutter in self._cutters for each in cutter.cut(block)):
            if epoch.samples is not None and epoch.samples.var(axis=0).min() > FLAT_VARIANCE:
                tapered = (epoch.samples - epoch.samples.mean(axis=0)) * self._taper
                waves = np.fft.rfft(tapered, self._padded, axis=0)[self._bins]
                self._spectra.append((np.abs(waves) ** 2).mean(axis=1))

    def result(self) -> float:
        band, channels = self._settings.within, joined(self._settings.channels)
        spectra = self._quiet_spectra()
        if (seconds := len(spectra) * SEGMENT_SECONDS / 2) < LEAST_SECONDS:
            raise NotMeasurable(
                f"{channels} gave {seconds:g} s of usable EEG, and {LEAST_SECONDS:g} s are needed"
            )
        power = spectra.mean(axis=0)
        peak = find_peak(self._frequencies, power, band, len(spectra), SEGMENT_SECONDS)
        if peak.is_clear and peak.is_at_edge:
            raise NotMeasurable(
                f"the power is highest at the edge of {band_text(band)}, so a peak may lie outside"
            )
        if not (peak.is_clear and peak.is_prominent):
            raise NotMeasurable(f"no peak within {band_text(band)} stands out from the background")
        return round(peak.frequency, 2)

    def _quiet_spectra(self) -> Floats:
        """One jolt can outweigh a minute of EEG, and the protocol may have no artefact limits."""
        if not len(spectra := np.array(self._spectra)):
            return spectra
        low, high = self._settings.within
        outside = spectra[:, (self._frequencies < low) | (self._frequencies > high)].sum(axis=1)
        return np.asarray(spectra[outside <= _MOST_RISE * np.median(outside)])
