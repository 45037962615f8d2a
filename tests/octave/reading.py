"""What run_case.m saved, as the package's own types."""

from functools import cache

import numpy as np
from recording import model_file
from scipy.io import loadmat
from scipy.io.matlab import mat_struct

import nslpv_compat as nc


def _plain(value):
    """Structs become dicts, and text str. Matrices and cells keep their MATLAB shapes."""
    if value.dtype.kind == "U":
        return str(value.item())
    if value.dtype != object:
        return value.astype(float)
    if value.size == 1 and isinstance(struct := value.item(), mat_struct):
        return {name: _plain(getattr(struct, name)) for name in struct._fieldnames}
    cell = np.empty(value.shape, object)
    for at in np.ndindex(value.shape):
        cell[at] = _plain(value[at])
    return cell


@cache
def saved(folder, name):
    variables = loadmat(folder / f"{name}.mat", struct_as_record=False)
    return {key: _plain(value) for key, value in variables.items() if not key.startswith("__")}


@cache
def result_of(folder, name, method):
    return nc.load_result(folder / f"{name}_{method}.mat")


@cache
def model(name):
    return nc.load_model(model_file(name))


def blocks(struct, name):
    """A struct of temporal, spatial and parameter cells."""
    structure = model(name).structure
    tables = {
        kind: struct[kind].reshape(shape.shape)
        for kind, shape in zip(struct, (structure.nT, structure.nS, structure.nP), strict=True)
    }
    places = [(b.kind, (b.step, b.owner, b.parameter)) for b in structure.blocks]
    return nc.BlockDiagonal(structure, (tables[k][at[: tables[k].ndim]] for k, at in places))


def sizes(struct, name):
    s = model(name).structure
    nT, nS, nP = (struct[kind].reshape(getattr(s, kind).shape) for kind in ("nT", "nS", "nP"))
    return nc.Structure(s.h, s.q, nT, s.edges, nS, nP)


def response(system, record):
    """The response to the input and parameters that Octave used."""
    shape = len(record["u"]), system.structure.subsystems, -1
    return nc.simulate(system, record["u"], record["delta"].reshape(shape))
