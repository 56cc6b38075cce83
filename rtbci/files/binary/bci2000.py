"""Reads BCI2000's .dat files.

A file starts with a text header of sizes, states and parameters. Then, for each sample, come the
channels' values and a state vector, in which each state (such as `StimulusCode`) has a few bits.
MNE's reader is not used, because it drops the gains, the offsets and the channel names, and all
states but one.
"""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.config.text import decode
from rtbci.errors import InputError
from rtbci.files.description import describe_eeg
from rtbci.files.limits import check_channels, check_markers, check_rate
from rtbci.files.recording import Recording
from rtbci.messages import Marker, Samples
from rtbci.units import microvolts_per

LONGEST_HEADER = 64_000_000  # stimulus matrices make headers long
LONGEST_STATE_VECTOR = 65_536

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}

BYTES_PER_READ = 2**22
MOST_EVENT_STATES = 256

# Other states are clocks, cursor positions and the like, which change all the time.
_EVENT_STATE = re.compile(r"code$|^feedback$|^phaseinsequence$|marker|trigger", re.IGNORECASE)
_QUANTITY = re.compile(r"([-+]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?)(\D*)")


class StateField(NamedTuple):
    """Where one state lies in the state vector."""

    name: str
    bits: int
    first_bit: int


@dataclass(frozen=True)
class Bci2000Header:
    """The parsed header. `length` is its size in bytes, and so where the samples begin."""

    length: int
    channels: int
    state_bytes: int
    dtype: str
    states: list[StateField]
    parameters: dict[str, str]  # all that follows `Name=`

    def value(self, name: str) -> str:
        return next(iter(self.parameters.get(name, "").split()), "")

    def values(self, name: str) -> list[str]:
        """Return the entries of a list parameter.

        In the file, a list starts with its length or with a label for each entry.
        """
        text = self.parameters.get(name, "")
        if labelled := re.match(r"\s*[{\[]([^}\]]*)[}\]]", text):
            count, words = len(labelled[1].split()), text[labelled.end() :].split()
        elif counted := re.match(r"\s*(\d{1,9})\s", text):
            count, words = int(counted[1]), text[counted.end() :].split()
        else:
            return []
        return ["" if word == "%" else unquote(word, "latin1") for word in words[:count]]


def read_header(path: Path) -> Bci2000Header:
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)= *(\w+)", file.readline(1000).decode("latin1").lower()))
        first.setdefault("statevectorlen", first.get("statevectorlength", ""))
        sizes = [first.get(key, "") for key in ("headerlen", "sourcech", "statevectorlen")]
        if not all(size.isdecimal() for size in sizes):
            raise InputError(
                f"{path}: this is not a BCI2000 file, which starts with HeaderLen, SourceCh and "
                "StatevectorLen. If it is part of a BrainVision recording, give the .vhdr file."
            )
        length, channels, state_bytes = map(int, sizes)
        check_channels(path, channels)
        dtype = _FORMATS.get(first.get("dataformat", "int16"))
        longest = min(LONGEST_HEADER, path.stat().st_size)
        if (
            dtype is None
            or not file.tell() < length <= longest
            or state_bytes > LONGEST_STATE_VECTOR
        ):
            raise InputError(
                f"{path}:1: HeaderLen, StatevectorLen or DataFormat does not fit the file, "
                "which is cut short or damaged. Copy it again."
            )
        text = decode(file.read(length - file.tell()))
    states, parameters = {}, {}
    for line in text.split("\n"):
        left, equals, right = line.partition("=")
        if equals and left.split():
            parameters[left.split()[-1]] = right.partition(" //")[0]
        elif state := re.fullmatch(r"(\S+) +(\d{1,2}) +\S+ +(\d{1,9}) +(\d)", line.strip()):
            states[state[1]] = StateField(
                state[1], int(state[2]), 8 * int(state[3]) + int(state[4])
            )
    return Bci2000Header(length, channels, state_bytes, dtype, list(states.values()), parameters)


def read_bci2000(path: Path) -> Recording:
    """Open a file. A channel's voltage is (stored number − SourceChOffset) × SourceChGain."""
    header = read_header(path)
    frame = np.dtype(
        [("signal", header.dtype, (header.channels,)), ("states", "u1", (header.state_bytes,))]
    )
    samples, rest = divmod(path.stat().st_size - header.length, frame.itemsize)
    if samples == 0:
        raise InputError(f"{path}: the file holds no samples. Copy or export it again.")
    rate, unit = _quantity(path, "SamplingRate", header.value("SamplingRate"))
    check_rate(path, rate := rate * (1000 if unit.lower() == "khz" else 1))
    offsets, _ = _per_channel(path, header, "SourceChOffset")
    gains, units = _per_channel(path, header, "SourceChGain")
    scales = [microvolts_per(unit.replace("mu", "u") or "uV") for unit in units]
    gains *= [scale or 1.0 for scale in scales]
    units = ["uV" if scale else unit for scale, unit in zip(scales, units, strict=True)]
    blank = [""] * header.channels
    labels = (header.values("ChannelNames") + blank)[: header.channels]
    if rest:
        logging.getLogger("rtbci").warning(
            f"{path}: the file is incomplete. Using the {samples / rate:.1f} s that are whole."
        )

    def frames(start: int, stop: int) -> NDArray[Any]:
        return np.fromfile(path, frame, stop - start, offset=header.length + start * frame.itemsize)

    def read(start: int, stop: int) -> Samples:
        with np.errstate(invalid="ignore"):  # floats may be NaN or infinite
            data = (frames(start, stop)["signal"] - offsets) * gains
        return Samples(np.arange(start, stop) / rate, data)

    step = max(1, BYTES_PER_READ // frame.itemsize)
    return Recording(
        path=path,
        info=describe_eeg(path.name, labels, units, blank, rate, "float64"),
        samples=samples,
        markers=_markers(path, header, frames, range(0, samples, step), rate),
        read=read,
    )


def _quantity(path: Path, name: str, text: str) -> tuple[float, str]:
    """Split a parameter such as `256Hz` into its number and its unit."""
    if not (match := _QUANTITY.fullmatch(text[:100])):
        raise InputError(
            f"{path}: the parameter {name} is '{text[:40]}', which is not a number. "
            "Copy the file again, or correct it with BCI2000's tools."
        )
    return float(match[1]), match[2]


def _per_channel(path: Path, header: Bci2000Header, name: str) -> tuple[Floats, list[str]]:
    texts = header.values(name)[: header.channels]
    if len(texts) < header.channels:
        raise InputError(
            f"{path}: the parameter {name} has {len(texts)} values for {header.channels} channels, "
            "so the voltages are unknown. Copy the file again, or correct it with BCI2000's tools."
        )
    quantities = [_quantity(path, name, text) for text in texts]
    return np.array([number for number, _ in quantities]), [unit for _, unit in quantities]


def _markers(
    path: Path,
    header: Bci2000Header,
    frames: Callable[[int, int], NDArray[Any]],
    starts: range,
    rate: float,
) -> tuple[Marker, ...]:
    """Return a marker, such as `StimulusCode 2`, for each change of a state that marks events.

    A change to 0 counts too, because that is where a rest begins.
    """
    states = [state for state in header.states if _EVENT_STATE.search(state.name)]
    is_outside = any(state.first_bit + state.bits > 8 * header.state_bytes for state in states)
    if is_outside or len(states) > MOST_EVENT_STATES:
        raise InputError(
            f"{path}: its header is damaged: a state lies outside the samples. Copy the file again."
        )
    markers: list[Marker] = []
    last = dict.fromkeys(states, 0)
    for start in starts:
        vectors = frames(start, min(start + starts.step, starts.stop))["states"]
        for state in states:
            values = _unpack(vectors, state)
            changes = np.flatnonzero(np.diff(values, prepend=last[state])).tolist()
            check_markers(path, len(markers) + len(changes))
            markers += [Marker((start + i) / rate, f"{state.name} {values[i]}") for i in changes]
            last[state] = int(values[-1])
    return tuple(sorted(markers, key=lambda marker: marker.time))


def _unpack(vectors: NDArray[np.uint8], state: StateField) -> NDArray[np.int64]:
    """Return a state's values from vectors (samples, bytes). Its lowest bit comes first."""
    values = np.zeros(len(vectors), np.int64)
    for bit in range(min(state.bits, 63)):
        byte, shift = divmod(state.first_bit + bit, 8)
        values |= (vectors[:, byte] >> shift & 1).astype(np.int64) << bit
    return values
