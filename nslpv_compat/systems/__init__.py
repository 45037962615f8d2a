"""Systems, their structure, and how to build, combine and simulate them."""

from ._algebra import dual, error_system, feedback, inverse, parallel, series
from ._blocks import BlockDiagonal
from ._builders import lft_system, lti_system, ltv_system, nslpv_system
from ._conversion import from_control, from_scipy, to_control, to_scipy
from ._discretisation import discretise
from ._frozen import frozen_system
from ._minimal import minimal_realisation
from ._network import Subsystem, network_system, subsystem
from ._polynomial import affine_system, polynomial_system
from ._simulation import simulate
from ._structure import Block, Structure
from ._system import Stage, System

__all__ = [
    "Block",
    "BlockDiagonal",
    "Stage",
    "Structure",
    "Subsystem",
    "System",
    "affine_system",
    "discretise",
    "dual",
    "error_system",
    "feedback",
    "from_control",
    "from_scipy",
    "frozen_system",
    "inverse",
    "lft_system",
    "lti_system",
    "ltv_system",
    "minimal_realisation",
    "network_system",
    "nslpv_system",
    "parallel",
    "polynomial_system",
    "series",
    "simulate",
    "subsystem",
    "to_control",
    "to_scipy",
]
