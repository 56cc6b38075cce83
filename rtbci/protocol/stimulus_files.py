"""Lists the images, videos and sounds that a protocol names, and checks them when it is loaded."""

from pathlib import Path

from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place
from rtbci.errors import InputError
from rtbci.feedback.base import describe_feedback
from rtbci.protocol.media import find_stimulus, read_image, read_sound
from rtbci.protocol.model import ProtocolFields
from rtbci.protocol.trials import fill_in, occurs, variants
from rtbci.protocol.video import video_seconds
from rtbci.scenes import VIDEO

# A display holds them all in memory.
MOST_FILES = 500  # of each kind
MOST_SECONDS = {"sound": 1200, VIDEO: 300}


def stimulus_files(protocol: ProtocolFields, kind: str, folder: Path) -> dict[str, Path]:
    """Return the file of each `image`, `video` or `sound`, by its name in the protocol."""
    return {name: find_stimulus(kind, name, folder) for name in _places(protocol, kind)}


def check_stimulus_files(protocol: ProtocolFields, folder: Path) -> None:
    """Read every file, and raise SettingError where the first bad one is named."""
    for kind in ("image", VIDEO, "sound"):
        places, seconds = _places(protocol, kind), 0.0
        if len(places) > MOST_FILES:
            raise SettingError(("trials",), f"there are more than {MOST_FILES} {kind}s. Use fewer.")
        for name, place in places.items():
            try:
                path = find_stimulus(kind, name, folder)
                if kind == "image":
                    read_image(path)
                elif kind == VIDEO:
                    seconds += video_seconds(path)
                else:
                    wave, rate = read_sound(path)
                    seconds += len(wave) / rate
            except InputError as error:
                raise SettingError(place, str(error)) from error
            if seconds > MOST_SECONDS.get(kind, 0):
                message = f"the {kind}s last more than {MOST_SECONDS[kind]} s in all. Use fewer."
                raise SettingError(place, message)


def _places(protocol: ProtocolFields, kind: str) -> dict[str, Place]:
    """Return where each file of this kind is first named."""
    places: dict[str, Place] = {}
    for name, trial in protocol.trials.items():
        for number, phase in enumerate(trial.phases):
            for index, show in enumerate(phase.show):
                place = ("trials", name, "phases", number, "show", index, kind)
                for values in variants(trial) if show.kind == kind else ():
                    if occurs(show.when, values):
                        places.setdefault(fill_in(show.content, values), place)
    for name, feedback in protocol.feedback.items() if kind == VIDEO else ():
        if video := describe_feedback(feedback).video:
            places.setdefault(video.file, ("feedback", name, video.key))
    return places
