"""MAT-files: formats to plain values, plain values to systems and results, and back."""

import importlib
from typing import Any

from .formats.io import loadmat, savemat
from .models.diagrams import load_diagram, load_diagram_options, save_diagram
from .models.lft import load_model, save_model
from .models.parametric import load_parametric
from .results.diagrams import load_diagram_result, save_diagram_result
from .results.lft import load_result, save_result
from .results.parametric import load_parametric_result, save_parametric

__all__ = [
    "load_diagram",
    "load_diagram_options",
    "load_diagram_result",
    "load_model",
    "load_parametric",
    "load_parametric_result",
    "load_result",
    "load_sdp",
    "loadmat",
    "save_diagram",
    "save_diagram_result",
    "save_model",
    "save_parametric",
    "save_result",
    "save_sdp",
    "savemat",
]


def __getattr__(name: str) -> Any:
    # SDP exchange lives above this package, in yalmip; these released names lead to it.
    if name in ("load_sdp", "save_sdp"):
        return getattr(importlib.import_module("nslpv_compat"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
