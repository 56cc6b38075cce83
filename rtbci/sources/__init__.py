"""Source kinds: where a rig's inputs come from. Each file has a kind's settings and its class."""

from rtbci.config.kinds import Kinds

SOURCE_KINDS = Kinds(
    "rtbci.sources",
    "source",
    {
        "lsl": "rtbci.sources.eeg.lsl.inlet:LslSettings",
        "rda": "rtbci.sources.eeg.rda:RdaSettings",
        "fieldtrip": "rtbci.sources.eeg.fieldtrip:FieldTripSettings",
        "brainflow": "rtbci.sources.eeg.brainflow:BrainFlowSettings",
        "tcp": "rtbci.sources.fmri.tcp:TcpSettings",
        "folder": "rtbci.sources.fmri.folder.source:FolderSettings",
        "tbv": "rtbci.sources.fmri.tbv:TbvSettings",
        "pyneal": "rtbci.sources.fmri.pyneal:PynealSettings",
        "opennft": "rtbci.sources.fmri.opennft:OpenNftSettings",
        "murfi": "rtbci.sources.fmri.murfi:MurfiSettings",
        "simulator": "rtbci.sources.simulated:SimulatorSettings",
    },
)
