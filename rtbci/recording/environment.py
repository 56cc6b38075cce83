"""The software and hardware that decide the last bits of a result."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version

from threadpoolctl import threadpool_info, threadpool_limits

from rtbci.config.kinds import installed_plug_ins

_PLUG_IN = "plug-in "
_PACKAGES = ("rtbci", "numpy", "scipy", "scikit-learn", "pyriemann", "pylsl")


def describe_environment() -> dict[str, str]:
    import_module("scipy.linalg")  # loads SciPy's own BLAS, so that it is named too
    libraries = {
        f"{each['internal_api']} {each['version']} {each.get('architecture', '')}".strip()
        for each in threadpool_info()
        if each["user_api"] == "blas"
    }
    return {name: version(name) for name in _PACKAGES} | {
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": ", ".join(sorted(libraries)),
        **{_PLUG_IN + name: number for name, number in installed_plug_ins().items()},
    }


def plug_ins_of(environment: dict[str, str]) -> list[str]:
    """Name the plug-ins that were installed then, with their versions."""
    keys = (key for key in environment if key.startswith(_PLUG_IN))
    return [f"{key.removeprefix(_PLUG_IN)} {environment[key]}" for key in keys]


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads would split sums by the number of cores, and small matrices are faster without."""
    import_module("scipy.linalg")  # loads SciPy's own BLAS, so that it is limited too
    with threadpool_limits(1):
        yield
