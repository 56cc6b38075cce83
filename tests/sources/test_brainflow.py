"""With BrainFlow's synthetic board, which is the only one that these tests open."""

import gc

import pytest

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.sources.eeg import brainflow as brainflow_board
from tests.sources.servers import Listener

SYNTHETIC = {"source": "brainflow", "board": "synthetic"}


def test_electrodes_come_first_with_markers_and_on_a_clock_that_can_be_mapped():
    before = now()
    with Listener(SYNTHETIC) as heard:
        heard.source.board.insert_marker(7)
        heard.until(lambda: heard.markers)
    info = heard.source.info
    assert info.labels[:3] == ("Fz", "C3", "Cz") and info.is_eeg == (True,) * 16 + (False,) * 15
    (row,) = heard.data[:, info.labels.index("marker")].nonzero()[0]
    assert heard.markers == [("7", heard.stamps[row])]
    assert heard.data[:, info.labels.index("package_num")].tolist()[:1] == [0]
    assert before < heard.stamps[row] + heard.source.measured_offset() < now()
    assert not heard.source.board.is_prepared()

    names = tuple(f"E{number}" for number in range(16))
    named = heard.settings.model_copy(update={"labels": names}).correct(info)
    assert (named.labels, named.is_eeg) == (names + info.labels[16:], info.is_eeg)
    with pytest.raises(InputError, match="16 electrodes"):
        heard.settings.model_copy(update={"labels": names[1:]}).correct(info)


def test_a_board_that_goes_quiet_is_connected_again(monkeypatch):
    monkeypatch.setattr(brainflow_board, "RECONNECT_SECONDS", 0.3)
    with Listener(SYNTHETIC) as heard:
        heard.source.board.stop_stream()
        heard.until_note("gone quiet")
        stopped = heard.stamps[-1]
        heard.until(lambda: heard.stamps[-1] > stopped + 0.3)


def test_collecting_an_earlier_connection_leaves_the_present_one_open():
    with Listener(SYNTHETIC) as earlier:
        pass
    with Listener(SYNTHETIC) as heard:
        del earlier
        gc.collect()
        assert heard.source.board.is_prepared()


def test_a_misspelt_board_gets_the_nearest_name():
    misspelt = Listener(SYNTHETIC | {"board": "Synthetik"})
    with pytest.raises(InputError, match="Did you mean 'synthetic'"), misspelt:
        pass


def test_the_shipped_rigs_name_real_boards_and_every_electrode():
    from brainflow.board_shim import BoardShim

    from rtbci.rig import load_rig

    for name in ("openbci_cyton", "openbci_cyton_daisy", "openbci_ganglion", "muse", "unicorn"):
        settings = load_rig(name).inputs["eeg"]
        description = BoardShim.get_board_descr(brainflow_board.eeg_boards()[settings.board])
        info = settings.correct(brainflow_board.describe_board(name, description)[0])
        assert all(info.labels) and sum(info.is_eeg) == len(description["eeg_channels"])
