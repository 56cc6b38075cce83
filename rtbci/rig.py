"""The rig file: what the room has, whatever the experiment."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rtbci.config.settings import FormatVersion, Name, SettingError, Settings, load_settings
from rtbci.config.shipped import find_file
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError, listing, suggest
from rtbci.messages import SampledInfo
from rtbci.outputs import OUTPUT_KINDS
from rtbci.outputs.base import NoDevice, OutputSettings
from rtbci.outputs.trigger_box import TriggerBoxSettings
from rtbci.protocol.load import Protocol
from rtbci.sources import SOURCE_KINDS
from rtbci.sources.base import EegSourceSettings, RoiSourceSettings, SourceSettings
from rtbci.sources.clock import ClockSettings
from rtbci.sources.columns import ColumnsSettings
from rtbci.sources.scanner_trigger import TriggerSettings

_SUPPLIERS = {"eeg": EegSourceSettings, "roi": RoiSourceSettings}  # by kind of input
_SAMPLED_SUPPLIERS = (EegSourceSettings, ColumnsSettings)


class Rig(Settings):
    """A room's amplifier, scanner and screen."""

    format: FormatVersion
    """The version of the file's format: 1."""
    name: Name
    description: str = ""
    inputs: dict[Name, Annotated[SourceSettings, SOURCE_KINDS]]
    """By the names that protocols use. Those that a protocol does not use are left alone."""
    display: DisplaySettings = DisplaySettings()
    trigger: TriggerSettings | None = None
    trigger_box: TriggerBoxSettings | None = None
    outputs: dict[Name, Annotated[OutputSettings | NoDevice, OUTPUT_KINDS]] = Field(default={})
    """Devices, by the names that protocols use. The others are left alone."""
    other_outputs: Literal["refuse", "none"] = "refuse"
    """With `none`, a protocol's outputs that are not listed go to no device."""

    @model_validator(mode="after")
    def _trigger_has_its_input(self) -> Self:
        name = self.trigger.input if self.trigger else None
        with_markers = list(self.amplifiers)
        if name is not None and name not in with_markers:
            raise SettingError(
                ("trigger", "input"),
                f"the rig has no EEG input of this name. {suggest(name, with_markers)}",
            )
        return self

    @property
    def amplifiers(self) -> dict[str, EegSourceSettings]:
        """The inputs that can supply EEG."""
        return {n: each for n, each in self.inputs.items() if isinstance(each, EegSourceSettings)}

    def check_trigger(self, protocol: Protocol, has_keys: bool) -> None:
        """Refuse a session whose trigger could never come."""
        trigger, eeg = self.trigger, self.eeg_source_of(protocol)
        where = f"rig '{self.name}', trigger"
        if trigger is None:
            return
        if trigger.key and not has_keys:
            raise InputError(
                f"{where}: the scanner's key is read by the participant's display, and there is "
                "none. Use --display window."
            )
        if trigger.marker and protocol.has_eeg and trigger.input not in (None, protocol.eeg_input):
            raise InputError(
                f"{where}: protocol '{protocol.name}' does not open input '{trigger.input}'. "
                f"Name '{protocol.eeg_input}' instead."
            )
        if trigger.marker and (cause := eeg.why_no_markers(protocol.eeg_input)):
            raise InputError(f"{where}: {cause}")

    def devices_of(self, protocol: Protocol) -> dict[str, OutputSettings]:
        """Return the device of each of the protocol's outputs that has one."""
        devices = {}
        for name, rule in protocol.outputs.items():
            device = self.outputs.get(name)
            if device is None and self.other_outputs == "refuse":
                raise InputError(
                    f"rig '{self.name}' has no output '{name}', which protocol '{protocol.name}' "
                    f"needs. It has {listing(self.outputs)}. Add '{name}' under `outputs`, with "
                    "`to: none` to go without a device."
                )
            if isinstance(device, OutputSettings):
                key, use = ("level", "sets its level") if rule.level else ("start", "switches it")
                if getattr(device, key) is None:
                    raise InputError(
                        f"rig '{self.name}', output '{name}': protocol '{protocol.name}' {use}, "
                        f"but the rig has no message to send the device for that. Add `{key}`."
                    )
                devices[name] = device
        return devices

    def source_of(self, protocol: Protocol, name: str) -> SourceSettings:
        """Return where one of the protocol's inputs comes from."""
        kind, source = protocol.inputs[name].kind, self.inputs.get(name)
        if source is None:
            raise InputError(
                f"rig '{self.name}' has no input '{name}', which protocol '{protocol.name}' needs. "
                f"It has {listing(self.inputs)}. Add '{name}' under `inputs`."
            )
        if not isinstance(source, _SUPPLIERS.get(kind, _SAMPLED_SUPPLIERS)):
            raise InputError(
                f"rig '{self.name}', input '{name}': source {source.source} cannot supply {kind}, "
                f"which protocol '{protocol.name}' needs. Choose another source."
            )
        return source.for_protocol(protocol, f"rig '{self.name}', input '{name}'")

    def eeg_source_of(self, protocol: Protocol) -> EegSourceSettings:
        """Return what drives the ticks: the amplifier, or without EEG this computer's clock."""
        if not protocol.has_eeg:
            return self._clock_for(protocol)
        source = self.source_of(protocol, protocol.eeg_input)
        assert isinstance(source, EegSourceSettings)
        return source

    def _clock_for(self, protocol: Protocol) -> EegSourceSettings:
        for name in protocol.roi_inputs:
            if own := self.roi_source_of(protocol, name).own_clock():
                return own
        return ClockSettings(markers=self.trigger.stream if self.trigger else None)

    def sampled_source_of(
        self, protocol: Protocol, name: str
    ) -> EegSourceSettings | ColumnsSettings:
        """An input such as EMG that the rig does not have is sought among the EEG's columns."""
        if name not in self.inputs:
            return ColumnsSettings(source="columns")
        source = self.source_of(protocol, name)
        assert isinstance(source, _SAMPLED_SUPPLIERS)
        if isinstance(source, EegSourceSettings) and source.clean:
            raise InputError(
                f"rig '{self.name}', input '{name}': only the EEG's stream is cleaned. "
                "Remove `clean`, or record these channels as columns of that stream."
            )
        return source

    def states_unit(self, protocol: Protocol, other: SampledInfo) -> bool:
        """Tell whether the rig gives the unit of such an input."""
        is_shared = other.stream is None and self.eeg_source_of(protocol).unit is not None
        return is_shared or self.sampled_source_of(protocol, other.name).unit is not None

    def roi_source_of(self, protocol: Protocol, name: str) -> RoiSourceSettings:
        source = self.source_of(protocol, name)
        assert isinstance(source, RoiSourceSettings)
        return source


def load_rig(path_or_name: str | Path) -> Rig:
    """Read and check a rig file, or the shipped rig of that name."""
    return load_settings(Rig, find_file(path_or_name, "hardware"))
