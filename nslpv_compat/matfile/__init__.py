"""MAT-files: formats to plain values, plain values to systems and results, and back."""

from ._diagrams import (
    load_diagram,
    load_diagram_options,
    load_diagram_result,
    save_diagram,
    save_diagram_result,
)
from ._io import loadmat, savemat
from ._models import load_model, save_model
from ._parametric import load_parametric, load_parametric_result, save_parametric
from ._results import load_result, save_result
from ._sdp import load_sdp, save_sdp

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
