"""Finds the channels of a protocol's inputs beside the EEG: in a stream, or among its columns."""

from collections.abc import Mapping

from msgspec.structs import replace

from rtbci.channels import MOST_CHANNELS, channel_key, find_channels
from rtbci.config.settings import SettingError
from rtbci.errors import InputError, listing, suggest
from rtbci.messages import EegInfo, SampledInfo
from rtbci.protocol.model import ProtocolFields
from rtbci.signals.derivation import Mix
from rtbci.signals.inputs import ANY_SAMPLED, MISC, SampledInput

MOST_INPUTS = 8
LOWEST_RATE, HIGHEST_RATE = 20, 100_000
MOST_VALUES_A_SECOND = 2_000_000


def check_sampled_inputs(protocol: ProtocolFields) -> None:
    """Raise SettingError if a signal names a channel that its input does not declare."""
    declared = protocol.sampled_inputs
    if len(declared) > MOST_INPUTS:
        message = (
            f"there are more than {MOST_INPUTS} sampled inputs beside the EEG. Put several "
            "channels into one input."
        )
        raise SettingError(("inputs",), message)
    for name, settings in protocol.signals.items():
        if (source := protocol.input_of(name)) not in declared:
            _check_eeg_channels(name, protocol)
            continue
        for place in settings.sources():
            message = f"only the EEG has regions. Name a channel of input '{source}'."
            raise SettingError(("signals", name, *place), message)
        known = declared[source].channels
        for key, value in settings:
            for channel in value.channels if isinstance(value, Mix) else ():
                if channel_key(channel) not in map(channel_key, known):
                    message = f"input '{source}' has no channel '{channel[:60]}'."
                    raise SettingError(
                        ("signals", name, key), f"{message} {suggest(channel, known)}"
                    )


def _check_eeg_channels(name: str, protocol: ProtocolFields) -> None:
    """Catch a forgotten `input` or `$`, which would otherwise show as a channel that is missing."""
    settings = protocol.signals[name]
    for key, mix in ((key, value) for key, value in settings if isinstance(value, Mix)):
        if mix.text in protocol.parameters:
            message = f"'{mix.text}' is a parameter. Write ${mix.text}."
            raise SettingError(("signals", name, key), message)
        if settings.input or settings.input_kind != ANY_SAMPLED:
            continue
        for source, other in protocol.sampled_inputs.items():
            if set(map(channel_key, mix.channels)) <= set(map(channel_key, other.channels)):
                message = (
                    f"'{mix.text[:60]}' belongs to input '{source}', and this signal reads the "
                    f"EEG. Add `input: {source}`, or else `input: {protocol.eeg_input}`."
                )
                raise SettingError(("signals", name, key), message)


def in_stream(name: str, wanted: SampledInput, stream: EegInfo) -> SampledInfo:
    """Find an input's channels in a stream or file of its own."""
    width, where = len(stream.labels), f"input '{name}': {stream.name}"
    highest = min(HIGHEST_RATE, MOST_VALUES_A_SECOND / width)
    if width > MOST_CHANNELS or not LOWEST_RATE <= stream.rate <= highest:
        raise InputError(
            f"{where} has {width:,} channels at {stream.rate:g} Hz. The limits are "
            f"{MOST_CHANNELS:,} channels, {LOWEST_RATE} to {HIGHEST_RATE:,} Hz and "
            f"{MOST_VALUES_A_SECOND:,} values a second. Change what is sent."
        )
    if not any(stream.labels):
        if width != len(wanted.channels):
            raise InputError(
                f"{where} does not name its {width} channels, so {listing(wanted.channels)} "
                f"cannot be found. List all names, in order, as `labels` of a rig's input '{name}'."
            )
        stream = replace(stream, labels=wanted.channels)
    columns = find_channels(wanted.channels, stream.labels, where)
    return SampledInfo(name, wanted.kind, wanted.channels, tuple(columns), stream)


def missing_columns(wanted: SampledInput, eeg: EegInfo, names: Mapping[str, str]) -> list[str]:
    """Return the input's channels that the EEG lacks. `names` has those it calls otherwise."""
    keys = set(map(channel_key, eeg.labels))
    return [each for each in _as_labelled(wanted, names) if channel_key(each) not in keys]


def in_columns(
    name: str, wanted: SampledInput, eeg: EegInfo, names: Mapping[str, str], way_out: str
) -> SampledInfo:
    """Find an input's channels among the EEG's columns. `way_out` ends the message if not."""
    if missing := missing_columns(wanted, eeg, names):
        has = listing(eeg.labels) if any(eeg.labels) else "no names"
        raise InputError(
            f"input '{name}': {eeg.name} has no channel {listing(missing)}. It has {has}. {way_out}"
        )
    columns = find_channels(_as_labelled(wanted, names), eeg.labels, f"input '{name}': {eeg.name}")
    return SampledInfo(name, wanted.kind, wanted.channels, tuple(columns))


def _as_labelled(wanted: SampledInput, names: Mapping[str, str]) -> list[str]:
    labels = {channel_key(channel): label for channel, label in names.items()}
    return [labels.get(channel_key(channel), channel) for channel in wanted.channels]


def attach(eeg: EegInfo, other: SampledInfo, scale: float | None = None) -> EegInfo:
    """Add an input to the EEG's description. Its columns stop being EEG, and may get a `scale`."""
    own = other.stream
    # A second connection to the EEG's own stream must not leave its channels in the EEG either.
    is_apart = own is not None and (own.name, own.labels) != (eeg.name, eeg.labels)
    taken = () if is_apart else other.columns
    return replace(
        eeg,
        is_eeg=tuple(is_eeg and c not in taken for c, is_eeg in enumerate(eeg.is_eeg)),
        scales=tuple(scale if scale and c in taken else s for c, s in enumerate(eeg.scales)),
        others=(*eeg.others, other),
    )


def with_all_inputs(protocol: ProtocolFields, eeg: EegInfo) -> EegInfo:
    """Take each input that has no place yet from the EEG's columns."""
    for name, wanted in protocol.sampled_inputs.items():
        if name not in (each.name for each in eeg.others):
            eeg = attach(eeg, in_columns(name, wanted, eeg, {}, "Give the input a source."))
    return eeg


def describe_input(other: SampledInfo, eeg: EegInfo) -> EegInfo:
    """Describe just the protocol's channels of an input, under the protocol's names."""
    source = other.stream or eeg
    scales = tuple(1.0 if other.kind == MISC else source.scales[c] for c in other.columns)
    return replace(
        source,
        labels=other.channels,
        scales=scales,
        is_eeg=(False,) * len(scales),
        clean=(),
        others=(),
    )
