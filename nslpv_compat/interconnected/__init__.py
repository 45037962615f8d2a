"""Reduce chosen subsystems of a block diagram inside its loop: Sootla and Rantzer (2012)."""

from ._extended import extended_system
from ._factors import LeftFactors, coprime_factors
from ._partition import partition
from ._reduction import reduce_diagram, structured_truncation
from ._signals import interconnect, summing_junction
from ._truncation import truncate_alone
from .components import Component, component
from .diagram import Diagram, closed_loop, lft_loop
from .error import loop_error
from .results import DiagramReduction, Iteration

#: The released name of `LeftFactors`.
CoprimeFactors = LeftFactors

__all__ = [
    "Component",
    "CoprimeFactors",
    "Diagram",
    "DiagramReduction",
    "Iteration",
    "LeftFactors",
    "closed_loop",
    "component",
    "coprime_factors",
    "extended_system",
    "interconnect",
    "lft_loop",
    "loop_error",
    "partition",
    "reduce_diagram",
    "structured_truncation",
    "summing_junction",
    "truncate_alone",
]
