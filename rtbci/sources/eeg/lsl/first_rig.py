"""A first rig file, from what an LSL stream says of itself."""

from collections.abc import Sequence

from rtbci.sources.eeg.lsl.streams import StreamInfo, channel_fields
from rtbci.units import microvolts_per


def rig_text(stream: StreamInfo, in_reach: Sequence[StreamInfo]) -> str:
    """`stream` is a full description, as an inlet gives it."""
    labels, units, _ = channel_fields(stream)
    lines = [
        "# Try it with: rtbci check PROTOCOL --rig THIS_FILE",
        "format: 1",
        "name: our-lab",
        "",
        "inputs:",
        "  eeg:",
        f"    # {len(labels)} channels at {stream.nominal_srate():g} Hz.",
        "    source: lsl",
        f"    name: {quoted(stream.name())}",
    ]
    if all(labels):
        lines.append(f"    # labels: [{', '.join(map(quoted, labels))}]")
    else:
        lines.append("    # The stream does not name every channel. Name them all, in order:")
        lines.append("    # labels: [C3, C4, ...]")
    if not any(map(microvolts_per, units)):
        lines.append("    # The stream gives no unit, so microvolts are taken. If that is wrong:")
        lines.append("    # unit: V")
    lines.append("    # notch: 50 Hz  # the mains frequency: 50 or 60 Hz")
    lines += [
        f"    # markers: {quoted(other.name())}  # to record this stream's markers too"
        for other in in_reach
        if other.nominal_srate() == 0 and not other.source_id().startswith("rtbci-session")
    ]
    lines += [
        '  # bold: {source: tcp, listen: "127.0.0.1:5555"}  # ROI values from a scanner',
        "",
        "display: {screen: 0, fullscreen: true}  # screens count from 0",
    ]
    return "\n".join(lines) + "\n"


def quoted(text: str) -> str:
    """Return a YAML string on one line, whatever the text looks like."""
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in text)
    return f'"{"".join(escaped)}"'
