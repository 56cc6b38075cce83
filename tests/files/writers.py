"""Small recordings for tests, written from each format's specification."""

import struct

import numpy as np

EEG = np.random.default_rng(0).normal(0, 300, (200, 16)).round(2)
UNIX = 1_700_000_000


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def openbci(version, channels=8, rate=250):
    top = f"%OpenBCI Raw EEG Data\n%Sample Rate = {rate}.0 Hz\n"
    if version > 3:
        top += f"%Number of channels = {channels}\n"
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(channels)), *["Other"] * 3]
    names += ["Timestamp", *["Marker Channel"] * (version == 6), "Timestamp (Formatted)"]
    rows = [names] if version >= 5 else []
    for n, values in enumerate(EEG[:, :channels]):
        time, clock = UNIX + n // 10 * 10 / rate, "12:00:53.329"
        end = {
            3: [clock],
            4: [clock, round(time * 1000)],
            5: [time, f"2023-11-14 {clock}"],
            6: [time, 4.0 if n == 50 else 0.0, f"2023-11-14 {clock}"],
        }
        rows.append([n, *values, 0.04, 0.42, 0.23, *end[version]])
    return top + lines(rows, ", ")


def muse(marker_columns=1, stamps=None):
    stamps = UNIX + np.arange(200) / 256 if stamps is None else stamps
    marks = range(marker_columns)
    rows = [["timestamps", "TP9", "AF7", "AF8", "TP10", *(f"Marker{m}" for m in marks)]]
    for n, values in enumerate(EEG[:, :4]):
        rows.append([f"{stamps[n]:.3f}", *values, *(4 * (n == 50 + m) for m in marks)])
    return lines(rows)


def openvibe(old=False):
    if old:
        rows = [[n / 250, *EEG[n, :2], "" if n else 250] for n in range(200)]
        return lines([["Time (s)", "C3", "C4", "Sampling Rate"], *rows], ";")
    rows = [["Time:250Hz", "Epoch", "C3", "C4", "Event Id", "Event Date", "Event Duration"]]
    for n in range(200):
        events = ["769:770", "0.201:0.203", "0:0"] if n == 50 else [""] * 3
        rows.append([n / 250, n // 32, *EEG[n, :2], *events])
    return lines(rows)


def brainflow(width=24, channels=8, rate=250):
    table = np.zeros((200, width))
    table[:, 0], table[:, 1 : 1 + channels] = np.arange(200), EEG[:, :channels]
    table[:, -2], table[50, -1] = UNIX + np.arange(200) / rate, 4
    return lines(([f"{value:.6f}" for value in row] for row in table), "\t")


def bci2000(form="int16", gains="0.5 2muV", names="2 C3 Ear%20left"):
    """Two channels of `EEG`, rounded, with offsets 10 and -3. TargetCode is 300 for a while."""
    body = (
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nTargetCode 9 0 0 5\r\n"
        "SourceTime 16 0 2 0\r\n[ Parameter Definition ]\r\n"
        "Source:Signal%20Properties int SamplingRate= 160Hz 256 1 % // the rate\r\n"
        f"Source floatlist SourceChGain= 2 {gains} 0.003 % % // A/D units -> muV\r\n"
        "Source floatlist SourceChOffset= { a b } 10 -3 0 % %\r\n"
        f"Source list ChannelNames= {names} % % %\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:6} SourceCh= 2 StatevectorLen= 4 DataFormat= {}\r\n"
    if form == "int16":  # as version 1.0 has it
        first = "HeaderLen= {:6} SourceCh= 2 StatevectorLen= 4\r\n"
    header = first.format(len(first.format(0, form) + body), form) + body
    frames = [
        values.astype(form).tobytes() + struct.pack("<HH", 1 | (80 <= n < 120) * 300 << 5, n)
        for n, values in enumerate(EEG[:, :2].round())
    ]
    return header.encode() + b"".join(frames)


def gdf(version, unit, code=0, per_microvolt=1.0, event_rate=100):
    """One channel of `EEG`, rounded, at 100 Hz, with event 769 after 0.5 s."""
    fixed = bytearray(256)
    fixed[:8] = f"GDF {version:.2f}".encode()
    struct.pack_into("<qIII", fixed, 236, 2, 1, 1, 1)
    channel = b"C3".ljust(96)
    physical = struct.pack("<dd", -32000 * per_microvolt, 32000 * per_microvolt)
    if version < 1.9:
        fixed[168:192] = b"2008010112000000" + struct.pack("<q", 512)
        channel += unit.ljust(8) + physical + struct.pack("<qq", -32000, 32000)
        events = b"\x01" + event_rate.to_bytes(3, "little") + struct.pack("<I", 1)
    else:
        fixed[184] = 2
        channel += struct.pack("<6sH", unit, code) + physical + struct.pack("<dd", -32000, 32000)
        events = b"\x01\x01\0\0" + struct.pack("<f", event_rate)
    channel += bytes(80) + struct.pack("<ii", 100, 3) + bytes(32)
    events += struct.pack("<IH", event_rate // 2 + 1, 769)
    return bytes(fixed) + channel + EEG[:, 0].round().astype("<i2").tobytes() + events


def plain(counter=False):
    """Three channels at 250 Hz, timed in milliseconds since 1970 or by a counter and a title."""
    rows = [["Counter" if counter else "Time", "C3", "Cz", "C4", "Battery Level", "Task"]]
    for n, values in enumerate(EEG[:, :3]):
        time = n % 128 if counter else UNIX * 1000 + 4 * n
        rows.append([time, *values, 100, "rest" if n < 100 else "left hand"])
    return "Sampling rate: 250 Hz\n" * counter + lines(rows)


def ov(starts=(0, 0.04, 0.08), signals=1):
    """`EEG` as C3 and C4 at 100 Hz, in chunks of 4 samples, with stimulation 769 at 0.0625 s."""

    def number(value):
        length = value.bit_length() // 7 + 1
        return (value | 1 << 7 * length).to_bytes(length)

    def node(identifier, *parts):
        content = b"".join(
            p if isinstance(p, bytes) else p.to_bytes(8).lstrip(b"\0") for p in parts
        )
        return number(identifier) + number(len(content)) + content

    def chunk(stream, start, content):
        place = node(0x30A56D8AB9C12238, stream), node(0x093E6A0AC5A9467B, int(start * 2**32))
        return node(0x2E60AD1887A29BDF, *place, node(0x8D4B0BE87051265C, content))

    def dimension(size, *labels):
        named = (node(0x153E40190227E0, label) for label in labels)
        return node(0xE3C03A7D5141, node(0x1302F736D8438A, size), *named)

    types = [0x5BA36127195FEAE1] * signals + [0x6F752DD0082A321E]
    content = node(0xF59505AB3684C8D8, *(node(0x732EC1D1FE904087, each) for each in types))
    rate = node(0x7855DE3748D375, node(0x141C430C37006B, 100))
    shape = node(0x72F5607ED2CBED, dimension(2, b"C3", b"C4"), dimension(4))
    for stream in range(signals):
        content += chunk(stream, 0, node(0x2B395F108ADFAE, rate, shape))
        for n, start in enumerate(starts):
            values = node(0xB18C10427D098C, (EEG[4 * n : 4 * n + 4, :2] + stream).T.tobytes())
            content += chunk(stream, start, node(0xCF210102375310, node(0x12066308FBC165, values)))
    cue = node(0x16EAC629FBCAA1, node(0x6FA5DB4BAC31E9, 769), node(0xB866D814DA5374, 2**28))
    return content + chunk(signals, 0, node(0xCF210102375310, node(0x6DEABE7FC05A20, cue)))
