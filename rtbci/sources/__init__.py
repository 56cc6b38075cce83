"""Source kinds: where a rig's inputs come from. Each file has a kind's settings and its class.

`base.py` says what a kind provides. `eeg/` and `fmri/` hold the built-in kinds, and other packages
add theirs under the entry point group `rtbci.sources`.
"""

from rtbci.config.kinds import Kinds
from rtbci.config.settings import SettingError

SOURCE_KINDS = Kinds(
    "rtbci.sources",
    "source",
    {
        "lsl": "rtbci.sources.eeg.lsl.inlet:LslSettings",
        "rda": "rtbci.sources.eeg.rda:RdaSettings",
        "fieldtrip": "rtbci.sources.eeg.fieldtrip:FieldTripSettings",
        "brainflow": "rtbci.sources.eeg.brainflow:BrainFlowSettings",
        "columns": "rtbci.sources.columns:ColumnsSettings",
        "tcp": "rtbci.sources.fmri.tcp:TcpSettings",
        "folder": "rtbci.sources.fmri.folder.source:FolderSettings",
        "tbv": "rtbci.sources.fmri.tbv:TbvSettings",
        "pyneal": "rtbci.sources.fmri.pyneal:PynealSettings",
        "opennft": "rtbci.sources.fmri.opennft:OpenNftSettings",
        "murfi": "rtbci.sources.fmri.murfi:MurfiSettings",
        "simulator": "rtbci.sources.simulated:SimulatorSettings",
    },
    bases=("rtbci.sources.base:EegSourceSettings", "rtbci.sources.base:RoiSourceSettings"),
)


def is_simulated(kind: str) -> bool:
    """Return whether a recorded run's source made its data up. False if it is not installed."""
    try:
        return bool(SOURCE_KINDS.load(kind).is_simulated)
    except SettingError:
        return False
