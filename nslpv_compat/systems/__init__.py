"""Systems, their structure, and how to build, combine and simulate them."""

from .algebra import dual, error_system, feedback, inverse, parallel, series
from .blocks import BlockDiagonal
from .builders.conversion import from_control, from_scipy, to_control, to_scipy
from .builders.discretisation import discretise
from .builders.families import GridFit, gridded_system, vertex_system
from .builders.frozen import frozen_system
from .builders.network import Subsystem, network_system, subsystem
from .builders.polynomial import affine_system, polynomial_system
from .builders.single import lft_system, lti_system, ltv_system, nslpv_system
from .builders.wiring import connect
from .labels import Labels, Parameter
from .minimal import minimal_realisation
from .simulation import simulate
from .stage import Stage
from .structure import Block, Structure
from .system import System

__all__ = [
    "Block",
    "BlockDiagonal",
    "GridFit",
    "Labels",
    "Parameter",
    "Stage",
    "Structure",
    "Subsystem",
    "System",
    "affine_system",
    "connect",
    "discretise",
    "dual",
    "error_system",
    "feedback",
    "from_control",
    "from_scipy",
    "frozen_system",
    "gridded_system",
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
    "vertex_system",
]
