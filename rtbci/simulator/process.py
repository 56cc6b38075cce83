"""A whole simulated participant, as `rtbci simulate` runs it and as a session's child process."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Event

from msgspec import Struct
from threadpoolctl import threadpool_limits

from rtbci import lsl
from rtbci.process.parent import Parent, serve
from rtbci.process.program import Program
from rtbci.simulator import participant
from rtbci.simulator.eeg_fmri import SimulatedScanner
from rtbci.simulator.levels import Sight
from rtbci.simulator.participant import Output
from rtbci.simulator.person import Person
from rtbci.simulator.roi_values import SimulatedRoiSender
from rtbci.simulator.series import AcquiredVolume, SeriesSchedule

SCANNER_CLOCK_HZ = 10_000.0  # without EEG, so that a TR may have tenths of a millisecond


class Simulation(Struct, frozen=True, kw_only=True):
    """Who is simulated, and where the data go. The options of `rtbci simulate` explain each."""

    eeg_name: str | None  # None sends no EEG
    rate: float
    person: Person
    follow: str | None
    tr: float
    emg_name: str | None = None
    roi_address: tuple[str, int] | None = None
    export_folder: Path | None = None  # with one, the participant lies in a scanner
    trigger_name: str = ""  # of a scanner without EEG


SIMULATOR: Program[Simulation, None, None] = Program(
    module="rtbci.simulator.process",
    name="The simulator",
    way_out="Try `rtbci simulate` by itself.",
    setup=Simulation,
    seconds_to_close=10,
)


def make_outputs(simulation: Simulation) -> dict[str, Output]:
    """Return what the participant sends, each under its description for the operator."""
    if simulation.export_folder:
        return _in_scanner(simulation, simulation.export_folder)
    return _at_desk(simulation)


def simulate(
    outputs: dict[str, Output], follow: str | None, stop: Event, on_found: Callable[[str], None]
) -> None:
    """Send until `stop` is set. `on_found` gets the id of each marker stream that is followed."""
    with threadpool_limits(1):  # idle BLAS threads spin, and would take a core from the session
        participant.take_part(list(outputs.values()), follow, stop, on_found)


def _at_desk(sim: Simulation) -> dict[str, Output]:
    outputs: dict[str, Output] = {}
    person = sim.person
    if sim.eeg_name:
        eeg = person.eeg(sim.rate)
        sights: SimpleQueue[Sight] = SimpleQueue()
        what = f"EEG as '{sim.eeg_name}' ({len(eeg.info.labels)} channels, {sim.rate:g} Hz)"
        outputs[what] = partial(participant.stream_eeg, eeg, sim.eeg_name, sights, person.remember)
        if person.learns_from == "feedback":
            outputs[""] = partial(participant.watch_levels, sim.follow, sights)  # sends nothing
    if sim.emg_name:
        what = f"EMG as '{sim.emg_name}'"
        outputs[what] = partial(participant.stream_emg, person.arms(), sim.emg_name)
    if sim.roi_address:
        host, port = sim.roi_address
        learning = person.learning if person.learns_from == "practice" else 0.0
        scanner = SimulatedRoiSender(sim.tr, person.skill, person.noise, person.seed, learning)
        what = f"ROI values to {host}:{port} (every {sim.tr:g} s of a run)"
        outputs[what] = partial(participant.send_volumes, scanner, sim.roi_address)
    return outputs


def _in_scanner(sim: Simulation, path: Path) -> dict[str, Output]:
    from rtbci.simulator.export import ExportFolder  # these two load SciPy, which is slow
    from rtbci.simulator.head import SimulatedHead

    person = sim.person
    folder = ExportFolder(path, SimulatedHead(sim.tr, person.noise, person.seed), sim.tr)
    volumes: SimpleQueue[AcquiredVolume] = SimpleQueue()
    if name := sim.eeg_name:
        magnet = SimulatedScanner(person.eeg(sim.rate), sim.tr, person.noise, person.seed)
        scan = partial(participant.scan, magnet, name, volumes)
        markers = participant.trigger_stream(name)
        streams = f"EEG as '{name}' ({sim.rate:g} Hz), markers as '{markers}'"
    else:
        schedule = SeriesSchedule(sim.tr, SCANNER_CLOCK_HZ, person.noise, person.seed)
        scan = partial(
            participant.scan_without_eeg,
            schedule,
            sim.trigger_name,
            person.skill,
            person.learning,
            volumes,
        )
        streams = f"markers as '{sim.trigger_name}'"
    files = f"volumes to {path} (every {sim.tr:g} s of a run)"
    return {
        streams: scan,
        files: partial(participant.export, folder.write, volumes),
    }


def main(simulation: Simulation, parent: Parent[None, None]) -> None:
    lsl.silence_log()
    # It is ready once it follows the markers. Before that it would miss the run's start.
    simulate(make_outputs(simulation), simulation.follow, parent.gone, lambda _: parent.ready())


if __name__ == "__main__":
    serve(SIMULATOR, main)
