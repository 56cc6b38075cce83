"""Opens a rig's devices, warns of what will cut their activations short, and tests them."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path

from rtbci.errors import InputError, RtbciError
from rtbci.lsl import now, stay_on_this_computer
from rtbci.messages import DeviceMessage
from rtbci.outputs.base import OutputSettings
from rtbci.outputs.devices import Devices, by_link
from rtbci.outputs.dose import seconds_on
from rtbci.outputs.lease import LEASE_SECONDS
from rtbci.preflight.findings import Finding
from rtbci.protocol.load import Protocol
from rtbci.recording.order import session_journals
from rtbci.recording.reader import JournalReader
from rtbci.rig import Rig

TEST_SECONDS, TEST_LEVEL = 1.0, 0.1
_SECONDS_TO_FAIL = 0.3  # UDP tells only afterwards that nothing listens
_MOST_LOAD = 0.5
_LONGEST_BURST_SECONDS = 0.1

Consent = Callable[[str], bool]  # is given a question for the operator


def open_devices(
    protocol: Protocol, rig: Rig, used: Mapping[str, float], is_blinded: bool = False
) -> Devices:
    devices = rig.devices_of(protocol)
    for group in by_link(devices):
        _check_load(group, protocol, rig.name)
    if rig.eeg_source_of(protocol).is_simulated:
        stay_on_this_computer()
    return Devices(devices, protocol, rig.name, used, is_blinded)


def dose_so_far(devices: Mapping[str, OutputSettings], session: Path) -> dict[str, float]:
    """Return how long each device has been on in the runs that a session's folder holds."""

    def messages(path: Path) -> Iterator[DeviceMessage]:
        with suppress(RtbciError):  # a damaged run counts as far as it can be read
            yield from (r for r in JournalReader(path).records() if isinstance(r, DeviceMessage))

    journals = session_journals(session) if devices else []
    return seconds_on(devices, (messages(each.path) for each in journals if each.header.run))


def limit_warnings(
    protocol: Protocol, rig: Rig, usual_age: float, used: Mapping[str, float]
) -> list[str]:
    """Say beforehand where a device will do less than the protocol asks."""
    warnings, devices = [], rig.devices_of(protocol)
    phases = [phase for trial in protocol.trials.values() for phase in trial.phases]
    for name, device in devices.items():
        rule, where = protocol.outputs[name], f"rig '{rig.name}', output '{name}'"
        own = (p.duration.high for p in phases if p.name in rule.phases or "$" in p.name)
        if (asked := min(max(own, default=0.0), rule.duration or math.inf)) > device.longest:
            warnings.append(
                f"{where}: the protocol can ask for {asked:g} s, but it is switched off after "
                f"{device.longest:g} s. If more is safe, raise `longest`."
            )
        if used.get(name, 0.0) >= device.total:
            warnings.append(
                f"{where}: the device has been on for its `total` of {device.total:g} s in this "
                "session, and stays off. If more is safe, raise `total`."
            )
    if devices and (gap := 1 / protocol.update_rate + usual_age) > LEASE_SECONDS:
        warnings.append(
            f"Ticks can be {gap:.2f} s apart, and a device goes off after {LEASE_SECONDS:g} s "
            "without one. Have the amplifier send smaller chunks, or raise `update_rate`."
        )
    return warnings


def check_devices(protocol: Protocol, rig: Rig, consent: Consent) -> list[Finding]:
    """Connect to each device, which sends it its stop. Start it only with consent."""
    devices, findings = rig.devices_of(protocol), []
    for name in protocol.outputs:
        if name not in devices:
            findings.append(Finding("output", "ok", f"'{name}' goes to no device"))
            continue
        alone = rig.model_copy(update={"outputs": {name: devices[name]}, "other_outputs": "none"})
        try:
            with closing(open_devices(protocol, alone, {})) as opened:
                findings.append(_try(opened, protocol, name, devices[name].to, consent))
        except InputError as error:
            findings.append(Finding("output", "failure", str(error), is_wrong_input=True))
    for group in by_link(devices):
        _check_load(group, protocol, rig.name)
    return findings


def _try(devices: Devices, protocol: Protocol, name: str, kind: str, consent: Consent) -> Finding:
    sent: list[DeviceMessage] = []
    devices.record_with(sent.append)
    time.sleep(_SECONDS_TO_FAIL)
    level = f" at {TEST_LEVEL:.0%} of its scale" if protocol.outputs[name].level else ""
    what = f"on for {TEST_SECONDS:g} s{level}"
    if not (notes := devices.poll()):
        if not consent(f"Switch '{name}' {what}? It may move or stimulate."):
            text = "and was sent its stop message. To switch it on as a test, add --test-outputs."
            return Finding("output", "ok", f"'{name}' is open ({kind}), {text}")
        end, count = now() + TEST_SECONDS, len(protocol.outputs)
        while now() < end:
            devices.order([1] * count, [TEST_LEVEL] * count, now())
            time.sleep(1 / protocol.update_rate)
        devices.switch_off()
        time.sleep(_SECONDS_TO_FAIL)
        notes = devices.poll()
    if any(each.cause in ("longest", "total") for each in sent):
        return Finding("output", "warning", notes[0].text)
    if notes:
        text = notes[0].text.removesuffix(" Trying to connect again.")
        return Finding("output", "failure", text, is_wrong_input=True)
    if all(each.kind == "stop" for each in sent):
        return Finding(
            "output",
            "failure",
            f"'{name}' had not been sent its start message when the test was over. Try again.",
        )
    text = "Only you can tell whether it did so."
    return Finding("output", "ok", f"'{name}' was told to be {what}, and then off. {text}")


def _check_load(group: Mapping[str, OutputSettings], protocol: Protocol, rig_name: str) -> None:
    """On a slow line, a stop would wait behind the messages before it."""
    load = burst = 0.0
    for name, device in group.items():
        rates = {
            "start": 0.0,
            "stop": 1 / (device.stop_every or math.inf),
            "level": protocol.update_rate if protocol.outputs[name].level else 0.0,
            "keep_alive": 1 / device.keep_alive_every,
        }
        for kind in device.kinds:
            size = max(len(device.message(kind, level)) for level in (0.0, 1.0))
            load += rates[kind] * device.seconds_to_send(size)
            burst += device.seconds_to_send(size)
        if load > _MOST_LOAD or burst > _LONGEST_BURST_SECONDS:
            raise InputError(
                f"rig '{rig_name}', output '{name}': its line is too slow for these messages, so "
                "a stop would be late. Raise `baud`, or use shorter or fewer messages."
            )
