"""Small XDF files for tests, written straight from the specification."""

import struct

import numpy as np

FORMATS = {"float32": "float32", "float64": "double64", "int16": "int16", "int32": "int32"}


def counted(content):
    return b"\x04" + struct.pack("<I", len(content)) + content


def chunk(tag, stream_id, content):
    return counted(struct.pack("<HI", tag, stream_id) + content)


def stream(name, stamps, values, kind="EEG", rate=100, channels=""):
    """Describe a stream. `values` is an array of samples, or a list of marker names."""
    if isinstance(values, np.ndarray):
        count, form, rows = values.shape[1], FORMATS[values.dtype.name], map(bytes, values)
    else:
        count, form, rate, rows = 1, "string", 0, [counted(value.encode()) for value in values]
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return header, [b"\x08" + struct.pack("<d", t) + r for t, r in zip(stamps, rows, strict=True)]


def write_xdf(path, *streams, clock_offset=0.0):
    parts = [b"XDF:", counted(b"\x01\x00<info><version>1.0</version></info>")]
    for number, (header, samples) in enumerate(streams, start=1):
        parts.append(chunk(2, number, header.encode()))
        parts.append(chunk(4, number, struct.pack("<dd", 0, clock_offset)))
        for start in range(0, len(samples), 10):
            some = samples[start : start + 10]
            parts.append(chunk(3, number, bytes([1, len(some)]) + b"".join(some)))
        footer = f"<info><sample_count>{len(samples)}</sample_count></info>"
        parts.append(chunk(6, number, footer.encode()))
    path.write_bytes(b"".join(parts))
    return path
