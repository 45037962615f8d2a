"""Farokhi, Sandberg and Johansson (2013): fewer parameters and states, by sums of squares.

These bounds are for **constant** parameters. Those of the LFT methods hold for time-varying ones.
"""

from ._certificates import Certificate, certified_error
from ._degrees import Degrees
from ._fit import minimax_fit
from ._procedure import ParametricReduction, lyapunov_step, model_step, procedure1, reduce, verify
from ._sets import ParameterSet, ball, box, semialgebraic
from ._start import starting_model
from ._system import ParametricSystem
from .measuring import Measurement, lower_bound, measured_error

__all__ = [
    "Certificate",
    "Degrees",
    "Measurement",
    "ParameterSet",
    "ParametricReduction",
    "ParametricSystem",
    "ball",
    "box",
    "certified_error",
    "lower_bound",
    "lyapunov_step",
    "measured_error",
    "minimax_fit",
    "model_step",
    "procedure1",
    "reduce",
    "semialgebraic",
    "starting_model",
    "verify",
]
