"""What a session sends to other programs and to devices.

`base.py` says what a kind of output provides, and `kinds/` holds the built-in ones. Other packages
add theirs under the entry point group `rtbci.outputs`.
"""

from rtbci.config.kinds import Kinds

OUTPUT_KINDS = Kinds(
    "rtbci.outputs",
    "to",
    {
        "udp": "rtbci.outputs.kinds.network:UdpSettings",
        "tcp": "rtbci.outputs.kinds.network:TcpSettings",
        "serial": "rtbci.outputs.kinds.serial_port:SerialSettings",
        "osc": "rtbci.outputs.kinds.osc:OscSettings",
        "lsl": "rtbci.outputs.kinds.lsl:LslSettings",
        "none": "rtbci.outputs.base:NoDevice",
    },
    bases=("rtbci.outputs.base:OutputSettings", "rtbci.outputs.base:NoDevice"),
)
