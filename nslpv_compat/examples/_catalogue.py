"""The bundled models."""

from __future__ import annotations

from functools import cache
from importlib import resources

from ..matfile import load_model
from ..systems import System
from ._two_mass import two_mass

DESCRIPTIONS = {
    "network28": (
        "four subsystems with the sizes of Abou Jaoude and Farhood (2018); our own matrices"
    ),
    "network4": "the same network with period 4",
    "uneven_stable": "h = 3, q = 4; uneven and zero sizes, a self-loop, parallel edges",
    "uneven_unstable": "like uneven_stable, but not strongly stable",
    "two_mass": "Farhood and Dullerud (2007), Section V",
    "beck2006": "Beck (2006), equation (7)",
    "farokhi_lft": "the LFT of Farokhi, Sandberg and Johansson (2013), Section 4.1",
}


@cache
def example(name: str) -> System:
    """One of the LFT models."""
    if name == "two_mass":
        return two_mass()
    with resources.as_file(resources.files(__package__) / "data" / f"{name}.mat") as path:
        return load_model(path)
