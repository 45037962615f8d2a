"""MAT-files: formats to plain values, plain values to systems and results, and back."""

from ._models import load_model, save_model
from ._results import load_result, save_result

__all__ = ["load_model", "load_result", "save_model", "save_result"]
