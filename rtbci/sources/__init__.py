"""Source kinds: where a rig's inputs come from. Each file has a kind's settings and its class."""

from rtbci.config.kinds import Kinds

SOURCE_KINDS = Kinds(
    "rtbci.sources",
    "source",
    {
        "lsl": "rtbci.sources.lsl_inlet:LslSettings",
        "rda": "rtbci.sources.rda:RdaSettings",
        "fieldtrip": "rtbci.sources.fieldtrip:FieldTripSettings",
        "brainflow": "rtbci.sources.brainflow_board:BrainFlowSettings",
        "tcp": "rtbci.sources.tcp_roi:TcpSettings",
        "folder": "rtbci.sources.folder:FolderSettings",
        "tbv": "rtbci.sources.tbv:TbvSettings",
        "pyneal": "rtbci.sources.pyneal:PynealSettings",
        "opennft": "rtbci.sources.opennft:OpenNftSettings",
        "murfi": "rtbci.sources.murfi:MurfiSettings",
        "simulator": "rtbci.sources.simulated:SimulatorSettings",
    },
)
