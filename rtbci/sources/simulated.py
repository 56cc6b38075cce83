"""The simulated participant as a source: a process of its own, received over real LSL and TCP."""

import tempfile
import uuid
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rtbci.config.settings import SettingError
from rtbci.errors import InputError, require_extra
from rtbci.process.child import Child
from rtbci.protocol.load import Protocol
from rtbci.simulator.eeg import ALPHA_HZ
from rtbci.simulator.imagery import HANDS
from rtbci.simulator.participant import trigger_stream
from rtbci.simulator.person import Person, usual_learning
from rtbci.simulator.process import SCANNER_CLOCK_HZ, SIMULATOR, Simulation
from rtbci.simulator.series import volume_samples
from rtbci.sources.address import HostPort
from rtbci.sources.base import (
    EegSource,
    EegSourceSettings,
    RoiRequest,
    RoiSource,
    RoiSourceSettings,
    SourceContext,
)
from rtbci.sources.clock import ClockSettings
from rtbci.sources.eeg.lsl.inlet import LslSettings
from rtbci.sources.fmri.folder.rois import usual_localizer
from rtbci.sources.fmri.folder.source import FolderSettings
from rtbci.sources.fmri.tcp import TcpSettings
from rtbci.units import Hertz, Ratio

_ROIS = ("left_m1", "right_m1")
_USUAL_TR_SECONDS = 2.0

# One process is the scanner for both inputs. The ROI input, which opens first, leaves its folder
# and TR here for the EEG input, under the id of the session's markers. Outside one, None.
_exports: dict[str, tuple[Path, float] | None] = {}


def _is_a_share(share: float) -> float:
    if not 0 <= share <= 1:
        raise ValueError(f"{share:g} is out of range. Use 0 to 1, like 0.3 or 30 %.")
    return share


def _is_alpha(hertz: float) -> float:
    if not 6 <= hertz <= 14:
        raise ValueError(f"{hertz:g} Hz is no alpha rhythm. Use 6 to 14 Hz.")
    return hertz


class SimulatorSettings(EegSourceSettings, RoiSourceSettings):
    """A simulated participant who follows the cues."""

    is_simulated: ClassVar[bool] = True

    skill: float = Field(default=0.8, ge=0, le=1)
    """From 0, who does nothing, to 1."""
    learning: Annotated[Ratio, AfterValidator(_is_a_share)] | None = None
    """The share of the remaining way to skill 1 that a run gains, or a minute of feedback."""
    learns_from: Literal["practice", "feedback"] = "practice"
    """With `feedback`, an `individual` who learns, across sessions, as far as it follows them."""
    individual: bool = False
    """Each participant's ID is another person near these settings, with new noise."""
    hand: Literal["left", "right"] | None = None
    """The affected one. By default it is the protocol's parameter `hand`, or else the right."""
    helps: Annotated[Ratio, AfterValidator(_is_a_share)] = 0.2
    """For EMG: the share of attempts in which the other arm helps."""
    alpha_peak: Annotated[Hertz, AfterValidator(_is_alpha)] = ALPHA_HZ
    noise: float = Field(default=1.0, ge=0, le=100)
    """Scales the background activity."""
    seed: int = Field(default=0, ge=0)
    rate: Hertz = 250.0
    """The EEG's sampling rate."""
    scanner: bool = False
    """In an MR scanner. Set it on both inputs. The EEG's other keys then hold for both."""

    _localizer: str | None = None  # no key of the rig file: it follows from the protocol
    _has_eeg: bool = True  # nor is this

    @model_validator(mode="after")
    def _can_learn(self) -> Self:
        if self.learns_from == "feedback" and self.scanner:
            message = (
                "in the scanner, the simulated participant sees no feedback to learn from. Leave "
                "this key out."
            )
            raise SettingError(("learns_from",), message)
        return self

    def for_protocol(self, protocol: Protocol, where: str) -> Self:
        asked = protocol.values.get("hand")
        settled = self.model_copy(update={"hand": self.hand or (asked if asked in HANDS else None)})
        settled._localizer = usual_localizer(protocol) if self.scanner else None
        settled._has_eeg = protocol.has_eeg
        return settled

    def person(self, session: Path | None) -> Person:
        """Return the participant of the session that has this folder."""
        person = Person(
            skill=self.skill,
            learning=usual_learning(self.learns_from) if self.learning is None else self.learning,
            learns_from=self.learns_from,
            noise=self.noise,
            seed=self.seed,
            hand=self.hand,
            helps=self.helps,
            alpha_peak=self.alpha_peak,
        )
        is_learner = self.learns_from == "feedback"
        # Two learners with one seed would vary their effort alike. A donor's feedback would then
        # follow the effort of the yoked one, who would learn from sham.
        if session and (self.individual or is_learner):
            runs = sum(path.is_dir() for path in session.glob("*"))  # of one that is resumed
            person = person.individual(session.parent.name, f"{session.name}/{runs}")
        return person.remembering(session.parent) if session and is_learner else person

    def own_clock(self) -> EegSourceSettings | None:
        return SimulatedScannerClock() if self.scanner else None

    def check_supplies(self, kind: str, where: str) -> None:
        if kind not in ("eeg", "emg"):
            raise InputError(f"{where}: the simulator has no {kind}. Choose another source.")

    def open_eeg(self, context: SourceContext) -> EegSource:
        self.check_supplies(context.kind, context.where)
        name = f"rtbci-simulator-{uuid.uuid4().hex[:6]}"
        if context.kind == "emg":
            self._start(context, emg_name=name)
            return LslSettings(source="lsl", name=name).open_eeg(context)
        export = _exports.get(context.markers_id)
        if context.markers_id in _exports and bool(export) != self.scanner:
            raise InputError(
                f"{context.where}: only one of the simulator's inputs is in the scanner. "
                "Give both `scanner: true`, or neither."
            )
        if self.scanner:
            folder, tr = export or (_export_folder(context), _USUAL_TR_SECONDS)
            volume_samples(tr, self.rate)  # refuses a TR that is no whole number of samples
            self._start(context, eeg_name=name, export_folder=folder, tr=tr)
        else:
            self._start(context, eeg_name=name)
        markers = trigger_stream(name) if self.scanner else None
        return LslSettings(source="lsl", name=name, markers=markers).open_eeg(context)

    def open_roi(self, context: SourceContext, roi: RoiRequest) -> RoiSource:
        if not {name.casefold() for name in roi.channels} <= set(_ROIS):
            raise InputError(
                f"{context.where}: the simulator has only the ROIs {' and '.join(_ROIS)}. "
                "Use those names in the protocol."
            )
        export = (_export_folder(context), roi.tr) if self.scanner else None
        _exports[context.markers_id] = export
        context.cleanup.callback(_exports.pop, context.markers_id, None)
        if export and not self._has_eeg:
            volume_samples(roi.tr, SCANNER_CLOCK_HZ)
            self._start(context, export_folder=export[0], tr=roi.tr)
        if export:
            folder = FolderSettings(source="folder", path=str(export[0]), localizer=self._localizer)
            return folder.open_roi(context, roi)
        any_port = TcpSettings(source="tcp", listen=HostPort("127.0.0.1", 0))
        source = any_port.open_roi(context, roi)
        self._start(context, roi_address=source.address, tr=roi.tr)
        return source

    def _start(
        self,
        context: SourceContext,
        eeg_name: str | None = None,
        emg_name: str | None = None,
        roi_address: HostPort | None = None,
        export_folder: Path | None = None,
        tr: float = _USUAL_TR_SECONDS,
    ) -> None:
        simulation = Simulation(
            eeg_name=eeg_name,
            emg_name=emg_name,
            rate=self.rate,
            person=self.person(context.folder),
            follow=context.markers_id,
            tr=tr,
            roi_address=roi_address,
            export_folder=export_folder,
            trigger_name=trigger_stream(context.markers_id),
        )
        context.cleanup.callback(Child(SIMULATOR, simulation).close)


class SimulatedScannerClock(ClockSettings):
    """The clock of a session without EEG, with the markers of the scanner that it has started."""

    def open_eeg(self, context: SourceContext) -> EegSource:
        return ClockSettings(markers=trigger_stream(context.markers_id)).open_eeg(context)

    def why_no_markers(self, input_name: str) -> None:
        return None


def _export_folder(context: SourceContext) -> Path:
    require_extra("nibabel", "mri", f"{context.where}: the simulated scanner")
    folder = tempfile.TemporaryDirectory(prefix="rtbci-scanner-", ignore_cleanup_errors=True)
    return Path(context.cleanup.enter_context(folder))
