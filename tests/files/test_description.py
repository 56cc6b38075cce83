import mne
import pytest

from rtbci.files.description import describe_eeg


def describe(label="", unit="", kind=""):
    info = describe_eeg("stream 'a'", [label], [unit], [kind], 250, "float32")
    return info.scales[0], info.is_eeg[0]


@pytest.mark.parametrize(
    ("unit", "scale"), [("microvolts", 1), ("µV", 1), ("V", 1e6), ("0", 1e6), ("", 1), ("n/a", 1)]
)
def test_voltages_and_missing_units_are_eeg(unit, scale):
    assert describe("C3", unit) == (scale, True)


def test_no_electrode_is_taken_for_something_else():
    labels = mne.channels.make_standard_montage("colin27_1005").ch_names
    labels += ["", "EEG 001", "EEG C3-M1Ref", "EXG Channel 0", "Ch1", "E128", "Fc3."]
    assert [label for label in labels if not describe(label, kind="Electrode")[1]] == []


@pytest.mark.parametrize(
    "label",
    [
        "hEOG",
        "VEOGu",
        "ECG ECG1",
        "EMG_left",
        "TRIGGER",
        "Status",
        "STI 014",
        "AccX",
        "ACC_Y",
        "Accelerometer Z",
        "Gyroscope X",
        "Counter",
        "Battery Level",
        "Right AUX",
        "AUX1",
        "DIG DTRIG",
        "Markers",
    ],
)
def test_labels_that_are_no_electrodes(label):
    assert describe(label, "uV", "EEG") == (1, False)


@pytest.mark.parametrize(("unit", "kind"), [("g", ""), ("µS", "EEG"), ("uV", "EOG"), ("", "stim")])
def test_other_units_and_types(unit, kind):
    assert describe("C3", unit, kind) == (1, False)
