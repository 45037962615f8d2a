"""Systems with one subsystem, built from their stacked matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import real_matrix, whole_numbers
from ...errors import InputError
from ..structure import Structure
from ..system import System
from ._sequences import over_time, timing


def nslpv_system(
    A: Any,
    B: Any,
    C: Any,
    D: Any = None,
    *,
    parameters: ArrayLike = (),
    h: int = 0,
    q: int | None = None,
    sample_time: float | None = None,
) -> System:
    """One nonstationary LPV system: equation (1) of Farhood and Dullerud (2007).

    To give A_ss, A_sp and the other partitions one by one, use `subsystem` and `network_system`.

    Parameters
    ----------
    A, B, C, D : matrix, sequence of h + q matrices, or function of the step
        States come first and parameter channels last. D defaults to zero.
    parameters : (r,) or (h + q, r) array_like
        The size of each parameter's channel. What is left of A's columns is the state.
    h, q : int
        Horizon and period. The period defaults to the rest of the sequences.
    sample_time : float, optional
    """
    h, q = timing((A, B, C, D), h, q)
    As, Bs, Cs = (over_time(m, name, h + q) for m, name in zip((A, B, C), "ABC", strict=True))
    zeros = [np.zeros((len(c), b.shape[1])) for b, c in zip(Bs, Cs, strict=True)]
    Ds = zeros if D is None else over_time(D, "D", h + q)
    channels = np.atleast_2d(whole_numbers(parameters, "parameters"))
    if channels.ndim != 2 or len(channels) not in (1, h + q):
        raise InputError(f"parameters needs one size per parameter, or {h + q} rows of them.")
    nP = np.broadcast_to(channels, (h + q, channels.shape[1]))
    nT = np.array([a.shape[1] for a in As]) - nP.sum(axis=1)
    for step in np.flatnonzero(nT < 0):
        raise InputError(
            f"A at step {step + 1} has {As[step].shape[1]} columns, but the parameter channels "
            f"alone need {nP[step].sum()}."
        )
    grids = ([[matrix] for matrix in sequence] for sequence in (As, Bs, Cs, Ds))
    return System(Structure(h, q, nT[:, None], nP=nP[:, None]), *grids, sample_time=sample_time)


def ltv_system(
    A: Any,
    B: Any,
    C: Any,
    D: Any = None,
    *,
    h: int = 0,
    q: int | None = None,
    sample_time: float | None = None,
) -> System:
    """One eventually periodic linear system: `nslpv_system` with no parameters."""
    return nslpv_system(A, B, C, D, h=h, q=q, sample_time=sample_time)


def lft_system(
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    D: ArrayLike | None = None,
    *,
    parameters: ArrayLike = (),
    delays: ArrayLike | None = None,
    sample_time: float | None = None,
) -> System:
    """A stationary LFT, as in Beck (2006): delay blocks first, then parameter blocks.

    Parameters
    ----------
    A, B, C, D : array_like
        D defaults to zero.
    parameters : (r,) array_like
        The size of each parameter's block.
    delays : array_like, optional
        The sizes of several delay blocks that are not to be mixed. The first becomes the
        temporal state, and the others self-loop edges. By default there is one.
    sample_time : float, optional
    """
    given = [
        None if m is None else real_matrix(m, n) for m, n in zip((A, B, C, D), "ABCD", strict=True)
    ]
    single = nslpv_system(*given, parameters=parameters, q=1, sample_time=sample_time)
    if delays is None:
        return single
    sizes, delayed = whole_numbers(delays, "delays").reshape(1, -1), single.structure.nT.item()
    if not sizes.size or sizes.sum() != delayed:
        raise InputError(
            f"delays must add up to {delayed}, the size of A without its parameter blocks."
        )
    loops = np.zeros((sizes.size - 1, 2))
    structure = Structure(0, 1, sizes[:, :1], loops, sizes[:, 1:], single.structure.nP)
    return System(structure, single.A, single.B, single.C, single.D, sample_time=sample_time)


def lti_system(
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    D: ArrayLike | None = None,
    *,
    sample_time: float | None = None,
) -> System:
    """The model x(t+1) = A x + B u, y = C x + D u. D defaults to zero.

    Examples
    --------
    >>> lti_system([[0.5]], [[1]], [[2]]).structure.states
    1
    """
    return lft_system(A, B, C, D, sample_time=sample_time)
