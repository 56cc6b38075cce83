"""Loads the parts of SciPy that signals use.

They take over a second to import, so modules write `import scipy`, and SciPy loads a part at its
first use. A command that computes nothing then starts quickly.
"""

from importlib import import_module


def load_scipy() -> None:
    """Call this before work that has deadlines, so that no import falls into a tick."""
    for part in ("fft", "linalg", "ndimage", "signal", "special", "stats"):
        import_module(f"scipy.{part}")
