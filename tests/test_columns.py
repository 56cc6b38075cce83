"""The roles of columns, on the labels that the makers' programs write."""

import mne
import numpy as np
import pytest

from rtbci.columns import role_of

MAKERS = {
    "trigger": "TRIGGER,Status,Trig1,triggerStream,Markers,DeviceTrigger,STETriggerIn,Marker0,"
    "HardwareMarker,MARKER_HARDWARE,EEG.MarkerHardware,Marker Channel,STI 014",
    "counter": "COUNTER,SampleCounter,EEG.Counter,Sample Index,package_num,CNT",
    "quality": "Interpolate,INTERPOLATED,RAW_CQ,CQ_AF3,EQ.AF3,Validation Indicator,"
    "Validation Indic,HSI_TP9,HeadBandOn",
    "time": "Timestamp,TIME_STAMP_s,TIME_STAMP_ms,timestamps,Timestamp (Formatted)",
    "other": "BIP1,GSR1,Erg1,Resp,Plet,Temp,AUX_1,ACC_X,GYROX,Accelerometer X,Battery Level,aX,"
    "Right AUX,Accel Channel 0,Analog Channel 0,STETriggerOut,MarkerIndex,COUNTER_MEMS,misc,"
    "OR_TIME_STAMP_s,x_dir",
    "electrode": "EXG1,EXG Channel 0,EEG 1,Ch1,EEG.AF3,EEG:C3,TP9,RAW_TP9,A1,ref,",
}


@pytest.mark.parametrize(("role", "labels"), MAKERS.items())
def test_the_makers_labels_in_any_letter_case(role, labels):
    rng = np.random.default_rng(0)
    for label in labels.split(","):
        mixed = "".join(rng.choice([letter.upper(), letter.lower()]) for letter in label)
        for stated in (("", ""), ("EEG", "microvolts")):
            assert (role_of(label, *stated), role_of(f" {mixed} ", *stated)) == (role, role), label


def test_every_electrode_of_every_cap_that_mne_knows():
    with mne.utils.catch_logging():
        caps = [name for name in mne.channels.get_builtin_montages() if "standard_" not in name]
        labels = {
            label for cap in caps for label in mne.channels.make_standard_montage(cap).ch_names
        }
    assert len(labels) > 500
    assert [label for label in labels if role_of(label) != "electrode"] == []


def test_a_type_speaks_where_the_label_does_not():
    types = ("Markers", "stim", "SampleCounter", "AUX", "ExG")
    roles = ["trigger", "trigger", "counter", "other", "electrode"]
    assert [role_of("Ch33", each) for each in types] == roles
