"""Reads .ov, which OpenViBE's Generic Stream Writer box saves.

The file is EBML. It lists its streams' types, and then holds their chunks in order of time. A
signal's first chunk names the channels, and each later one is a matrix of float64, (channels,
samples). The identifiers are those of the OpenViBE SDK's `ovtk_defines.h` and `ovp_defines.h`.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.config.text import decode
from rtbci.errors import InputError, listing
from rtbci.files.binary.ebml import BrokenNodeError, CutNodeError, Node
from rtbci.files.binary.pauses import place_blocks
from rtbci.files.description import describe_eeg
from rtbci.files.limits import check_channels, check_markers, check_rate
from rtbci.files.recording import Recording
from rtbci.messages import Marker, Samples

_FILE_HEADER = 0xF59505AB_3684C8D8
_COMPRESSION = 0x40358769_166380D1
_STREAM_TYPE = 0x732EC1D1_FE904087
_SIGNAL_TYPE = 0x5BA36127_195FEAE1
_STIMULATION_TYPE = 0x6F752DD0_082A321E

_CHUNK = 0x2E60AD18_87A29BDF
_CHUNK_STREAM = 0x30A56D8A_B9C12238
_CHUNK_START = 0x093E6A0A_C5A9467B
_CHUNK_CONTENT = 0x8D4B0BE8_7051265C

_HEADER = 0x002B395F_108ADFAE
_HEADER_SIGNAL = 0x007855DE_3748D375
_RATE = 0x00141C43_0C37006B
_HEADER_MATRIX = 0x0072F560_7ED2CBED
_DIMENSION = 0x0000E3C0_3A7D5141
_DIMENSION_SIZE = 0x001302F7_36D8438A
_DIMENSION_LABEL = 0x00153E40_190227E0

_BUFFER = 0x00CF2101_02375310
_MATRIX = 0x00120663_08FBC165
_MATRIX_VALUES = 0x00B18C10_427D098C
_STIMULATIONS = 0x006DEABE_7FC05A20
_STIMULATION = 0x0016EAC6_29FBCAA1
_STIMULATION_CODE = 0x006FA5DB_4BAC31E9
_STIMULATION_TIME = 0x00B866D8_14DA5374

_SECOND = 2**32  # times have 32 bits after the point
_VALUE = np.dtype("<f8")
MOST_STREAMS = 1024
LONGEST_LABEL = 1024  # bytes


@dataclass
class _Signal:
    """One signal stream, and where its matrices are."""

    rate: float
    labels: list[str]
    block: int  # samples in a matrix
    starts: list[float] = field(default_factory=list)  # in seconds
    offsets: list[int] = field(default_factory=list)  # in the file

    @property
    def matrix_bytes(self) -> int:
        return len(self.labels) * self.block * _VALUE.itemsize


def read_ov(path: Path, stream: str | None) -> Recording:
    """Open the file's signal. Of several, `stream` gives the number of the writer's input."""
    signals, markers = _scan(path)
    signal = _choose(path, {name: each for name, each in signals.items() if each.starts}, stream)
    times = place_blocks(np.array(signal.starts), signal.block, signal.rate)
    if times is None:
        raise InputError(
            f"{path}: the signal's chunks overlap, or lie days apart. Write the signal to the "
            "file before any epoching, or copy the file again if it is damaged."
        )

    def read(start: int, stop: int) -> Samples:
        first, skipped = divmod(start, signal.block)
        offsets = signal.offsets[first : -(-stop // signal.block)]
        data = _read_matrices(path, signal, offsets).reshape(-1, len(signal.labels))
        return Samples(times.stamps(start, stop), data[skipped : skipped + stop - start])

    blank = [""] * len(signal.labels)
    from_first_sample = (Marker(each.time - signal.starts[0], each.name) for each in markers)
    return Recording(
        path=path,
        info=describe_eeg(path.name, signal.labels, blank, blank, signal.rate, "float64"),
        samples=signal.block * len(signal.starts),
        markers=tuple(sorted(from_first_sample, key=lambda marker: marker.time)),
        read=read,
    )


def _read_matrices(path: Path, signal: _Signal, offsets: list[int]) -> Floats:
    """Return the matrices at `offsets` as (matrices, samples, channels)."""
    matrices = np.empty((len(offsets), len(signal.labels), signal.block), _VALUE)
    try:
        with path.open("rb") as file:
            for matrix, offset in zip(matrices, offsets, strict=True):
                file.seek(offset)
                if file.readinto(matrix.data) < signal.matrix_bytes:
                    raise EOFError
    except (OSError, EOFError) as error:
        raise InputError(f"{path}: the file changed while it was read. Copy it again.") from error
    return np.ascontiguousarray(matrices.transpose(0, 2, 1))


def _scan(path: Path) -> tuple[dict[str, _Signal], list[Marker]]:
    """Return the signals by their number from 1, and the stimulations of all streams."""
    types: list[int] = []
    signals: dict[str, _Signal] = {}
    markers: list[Marker] = []
    position = 0
    with path.open("rb") as file:
        nodes = Node(file, 0, 0, path.stat().st_size).children()
        try:
            while node := _next_whole(path, nodes, has_begun=bool(signals)):
                if node.identifier == _FILE_HEADER:
                    types = _stream_types(path, node)
                elif node.identifier == _CHUNK:
                    _read_chunk(path, node, types, signals, markers)
                elif types:  # a chunk that was skipped here would take its cues with it
                    raise BrokenNodeError
                position = node.stop
        except BrokenNodeError as error:
            cause = f"the file is damaged after byte {position:,}"
            raise InputError(
                f"{path}: {cause if types else 'this is not an OpenViBE stream file'}. "
                "Copy it again."
            ) from error
    return signals, markers


def _next_whole(path: Path, nodes: Iterator[Node], has_begun: bool) -> Node | None:
    try:
        return next(nodes, None)
    except CutNodeError:
        if not has_begun:
            raise
    logging.getLogger("rtbci").warning(
        f"{path}: the file is incomplete. Using the chunks that are whole."
    )
    return None


def _stream_types(path: Path, header: Node) -> list[int]:
    if any(node.integer() for node in header.all(_COMPRESSION)):
        raise InputError(f"{path}: the file is compressed. Save it again without compression.")
    types = [node.integer() for node in islice(header.all(_STREAM_TYPE), MOST_STREAMS + 1)]
    if len(types) > MOST_STREAMS:
        raise InputError(
            f"{path}: it has more streams than the limit of {MOST_STREAMS:,}. Write fewer."
        )
    return types


def _read_chunk(
    path: Path, chunk: Node, types: list[int], signals: dict[str, _Signal], markers: list[Marker]
) -> None:
    """Add what the chunk holds to `signals` or to `markers`."""
    if (index := chunk.one(_CHUNK_STREAM).integer()) >= len(types):
        raise BrokenNodeError
    name, content = str(index + 1), chunk.one(_CHUNK_CONTENT)
    if types[index] == _STIMULATION_TYPE:
        for buffer in content.all(_BUFFER):
            for each in buffer.one(_STIMULATIONS).all(_STIMULATION):
                time = each.one(_STIMULATION_TIME).integer() / _SECOND
                markers.append(Marker(time, str(each.one(_STIMULATION_CODE).integer())))
                check_markers(path, len(markers))
    elif types[index] == _SIGNAL_TYPE:
        if name not in signals:
            signals[name] = _describe_signal(path, content.one(_HEADER))
        signal = signals[name]
        for buffer in content.all(_BUFFER):
            values = buffer.one(_MATRIX).one(_MATRIX_VALUES)
            if not 0 < values.stop - values.start == signal.matrix_bytes:
                raise BrokenNodeError
            signal.starts.append(chunk.one(_CHUNK_START).integer() / _SECOND)
            signal.offsets.append(values.start)


def _describe_signal(path: Path, header: Node) -> _Signal:
    check_rate(path, rate := header.one(_HEADER_SIGNAL).one(_RATE).integer())
    dimensions = list(islice(header.one(_HEADER_MATRIX).all(_DIMENSION), 3))
    if len(dimensions) != 2:
        raise BrokenNodeError
    channels, block = (each.one(_DIMENSION_SIZE).integer() for each in dimensions)
    check_channels(path, channels)
    named = islice(dimensions[0].all(_DIMENSION_LABEL), channels)
    labels = [decode(node.content(LONGEST_LABEL).rstrip(b"\0")) for node in named]
    return _Signal(rate, labels + [""] * (channels - len(labels)), block)


def _choose(path: Path, signals: dict[str, _Signal], stream: str | None) -> _Signal:
    if not signals:
        raise InputError(f"{path}: the file holds no signal. Give the file that it was written to.")
    if stream is None and len(signals) == 1:
        return next(iter(signals.values()))
    if stream not in signals:
        choices = (f"{n} ({len(s.labels)} channels at {s.rate:g} Hz)" for n, s in signals.items())
        raise InputError(
            f"{path}: its signals are {listing(choices)}. Give the number of one with --stream."
        )
    return signals[stream]
