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
