"""Models on the disk: `models/NAME.json` and `models/NAME.npz` in a run's folder.

The JSON file holds a `Model`'s description and the NumPy archive its arrays. They let a later run,
or `--model`, start from what this run has trained.
"""

import glob
import io
import json
import sys
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from rtbci.cleaning.cleaner import TEMPLATES
from rtbci.config.text import read_text
from rtbci.errors import InputError, RtbciError
from rtbci.models import Model
from rtbci.recording.reader import JournalFile
from rtbci.windows import is_reserved_name

MODEL_FORMAT = 1
MOST_BYTES = 1_000_000_000


def model_files(name: str, model: Model, participant: str) -> dict[str, bytes]:
    """Return the content of a model's files, by their paths within the run's folder."""
    if name == TEMPLATES:  # megabytes that no later session can use: the journal has them
        return {}
    arrays = io.BytesIO()
    np.savez(arrays, allow_pickle=False, **model.unpacked())
    description = {"format": MODEL_FORMAT, "model": model.about, "participant": participant}
    return {
        f"models/{name}.npz": arrays.getvalue(),
        f"models/{name}.json": (json.dumps(description, indent=2) + "\n").encode(),
    }


def check_model_names(names: Iterable[str], platform: str = sys.platform) -> None:
    """Refuse signals whose models this system cannot save under their names."""
    seen: dict[str, str] = {}
    for name in names:
        if platform == "win32" and is_reserved_name(name):
            raise InputError(
                f"signals.{name}: its model cannot be saved as models/{name}.json, since Windows "
                "reserves that name. Rename the signal."
            )
        other = seen.setdefault(name.casefold(), name)
        if platform in ("win32", "darwin") and other != name:
            raise InputError(
                f"signals.{name}: its model would overwrite that of '{other}', since this system "
                "does not tell file names apart by case. Rename one of the signals."
            )


def model_path(run_folder: Path, name: str) -> Path:
    return run_folder / "models" / f"{name}.json"


def _description_file(given: Path, name: str) -> Path:
    folder = given.parent if given.suffix == ".xdf" else given
    path = model_path(folder, name) if folder.is_dir() else given.with_suffix(".json")
    if not path.is_file():
        below = sorted(folder.rglob(f"models/{glob.escape(name)}.json")) if folder.is_dir() else []
        runs = f", such as {below[-1].parents[1]}" if below else ""
        raise InputError(
            f"{given}: there is no model of '{name}' here. Give the folder of a complete run that "
            f"has one{runs}."
        )
    return path


def owner_of_model(path: Path, name: str) -> str:
    """Return the participant whose run wrote a model. It is empty for a replay, or if unknown."""
    if path.suffix == ".onnx":
        return ""
    path = _description_file(path, name)
    with suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads(path.read_bytes())["participant"])
    run = path.resolve().parent.parent  # the models of release 0.1 name nobody
    with suppress(RtbciError, OSError):
        return JournalFile(run).header.participant
    with suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads((run / "summary.json").read_bytes())["run"]["participant"])
    return ""


def read_model(path: Path, name: str) -> Model:
    """Read a model from either of its files, or from the folder of the run that made it."""
    path = _description_file(path, name)
    text, arrays_path = read_text(path, 1_000_000), path.with_suffix(".npz")
    try:
        description = json.loads(text)
        if description["format"] != MODEL_FORMAT:
            raise InputError(
                f"{path}: the model has format {description['format']}, and this rtbci reads only "
                f"format {MODEL_FORMAT}. Upgrade rtbci."
            )
        with zipfile.ZipFile(arrays_path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                raise ValueError("its arrays are larger than 1 GB")
        with np.load(arrays_path, allow_pickle=False) as arrays:
            return Model.of(dict(description["model"]), dict(arrays), origin=str(path))
    except (
        OSError, ValueError, LookupError, TypeError, AttributeError, MemoryError,
        RecursionError, zipfile.BadZipFile, zlib.error,
    ) as error:  # fmt: skip
        raise InputError(
            f"{path}: this is not a whole model ({error}). Keep its .json and .npz together."
        ) from error
