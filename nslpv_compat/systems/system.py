"""The system: a structure, and the four matrices of each of its stages."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import (
    Array,
    Cells,
    Indices,
    Mask,
    block_diagonal,
    cells,
    frozen,
    real_array,
    real_matrix,
)
from ..errors import InputError
from .blocks import BlockDiagonal
from .labels import Labels, parameters_from
from .stage import Matrices, Stage, cell_name
from .structure import Structure


def stage_matrices(grid: Any, name: str, shape: tuple[int, ...]) -> dict[tuple[int, int], Array]:
    """Read an N x K object array, or nested lists, of matrices."""
    try:
        fits = len(grid) == shape[0] and all(len(row) == shape[1] for row in grid)
    except TypeError:
        fits = False
    if not fits:
        found = f" is {'x'.join(map(str, grid.shape))}, but" if hasattr(grid, "shape") else ""
        raise InputError(
            f"{name}{found} must be {shape[0]}x{shape[1]} cells: one matrix for each of the "
            "h + q steps and each subsystem."
        )
    return {(t, k): real_matrix(grid[t][k], cell_name(name, (t, k))) for t, k in np.ndindex(shape)}


def signal_columns(counts: Indices) -> Indices:
    """Where each subsystem's columns start in a signal array; the last entry is its width."""
    return np.r_[0, np.cumsum(counts.max(axis=0))]


def fitted(matrix: Array, shape: tuple[int, int], name: str, why: str) -> Array:
    """Check a matrix's size. Any empty matrix may stand for an empty one of another shape."""
    if matrix.shape != shape and (matrix.size or 0 not in shape):
        raise InputError(
            f"{name} is {matrix.shape[0]}x{matrix.shape[1]}; "
            f"expected {shape[0]}x{shape[1]} ({why})."
        )
    return matrix.reshape(shape)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class System:
    """A distributed NSLPV system: equation (1) of Abou Jaoude and Farhood (2018).

    The builders (`network_system`, `nslpv_system`, `ltv_system`, `lft_system`, `lti_system`)
    work out the structure for you. Systems are immutable.

    Parameters
    ----------
    structure : Structure
    A, B, C, D : N x K object arrays, or nested lists, of matrices
        The columns of A and C are the temporal state, the edges in, and the parameters. The
        rows of A and B are the next temporal state, the edges out, and the parameters.
    sample_time : float, optional
        Seconds per step, if known; it is carried along and changes no result. 0 marks a
        continuous-time model, whose temporal and spatial rows are derivatives. Such a model must
        be time-invariant, and its edges self-loops.
    labels : Labels, optional
        The names of parameters and signals, and the parameters' physical ranges; see `named`.
    """

    structure: Structure
    A: Cells
    B: Cells
    C: Cells
    D: Cells
    sample_time: float | None
    labels: Labels

    def __init__(
        self,
        structure: Structure,
        A: Any,
        B: Any,
        C: Any,
        D: Any,
        *,
        sample_time: float | None = None,
        labels: Labels | None = None,
    ) -> None:
        grid, sizes = structure.nT.shape, structure.sizes.tolist()
        given = {n: stage_matrices(m, n, grid) for n, m in zip("ABCD", (A, B, C, D), strict=True)}
        checked: dict[str, list[Array]] = {name: [] for name in given}
        for at, (reads, writes) in structure.wiring.items():
            columns, rows = sum(sizes[b] for b in reads), sum(sizes[b] for b in writes)
            outputs, inputs = given["D"][at].shape
            if (outputs, inputs) == (0, 0):
                # MATLAB's [] does not say which of the two counts is zero.
                outputs, inputs = given["C"][at].shape[0], given["B"][at].shape[1]
            expected = {
                "A": ((rows, columns), "states written by states read, from nT, nS and nP"),
                "B": ((rows, inputs), "states written by the columns of D"),
                "C": ((outputs, columns), "the rows of D by states read"),
                "D": ((outputs, inputs), "the rows of C by the columns of B"),
            }
            for name, (shape, why) in expected.items():
                checked[name].append(fitted(given[name][at], shape, cell_name(name, at), why))
        if sample_time is not None:
            seconds = real_array(sample_time, "The sample time")
            if seconds.size != 1 or seconds.item() < 0:
                raise InputError(
                    f"The sample time must be one number from 0 up, not {sample_time}."
                )
            sample_time = seconds.item()
        if sample_time == 0 and (structure.steps > 1 or np.diff(structure.edges).any()):
            raise InputError(
                "A continuous-time model must be time-invariant (h = 0, q = 1), "
                "with no edges between "
                "subsystems. Sample a time-varying one with discretise."
            )
        matrices = {name: cells(checked[name], grid) for name in checked}
        vars(self).update(matrices, structure=structure, sample_time=sample_time)
        vars(self)["labels"] = self._fitting(labels) if labels else Labels()

    def _fitting(self, labels: Labels) -> Labels:
        K, r = self.structure.subsystems, self.structure.parameters
        if len(labels.parameters) not in (0, K) or any(len(own) > r for own in labels.parameters):
            raise InputError(f"The model has {K} subsystems with up to {r} parameters; name those.")
        for kind, counts in (("inputs", "nu"), ("outputs", "ny")):
            if names := getattr(labels, kind):
                found, expected = list(map(len, names)), getattr(self, counts).max(axis=0).tolist()
                if found != expected:
                    raise InputError(f"The subsystems have {expected} {kind}, and {found} names.")
        return labels

    def labelled(self, labels: Labels) -> System:
        """The same system with these labels in place of its own."""
        if labels == self.labels:
            return self
        other = copy.copy(self)
        vars(other)["labels"] = self._fitting(labels)
        return other

    def named(
        self,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> System:
        """The same system with names, which reduction, files, messages and pictures keep.

        Parameters
        ----------
        inputs, outputs : sequence of str, optional
            One for each signal, subsystem after subsystem.
        parameters : dict, optional
            For each parameter, its name and the physical (least, greatest) values that its
            delta's -1 and 1 stand for, in every subsystem. The matrices do not change.
        """

        def shared_out(names: Sequence[str], counts: Indices) -> tuple[tuple[str, ...], ...]:
            listed = [names] if isinstance(names, str) else list(map(str, names))
            ends = [*signal_columns(counts)[:-1], None]
            return tuple(tuple(listed[a:b]) for a, b in itertools.pairwise(ends))

        own, K = self.labels, self.structure.subsystems
        return self.labelled(
            Labels(
                own.parameters if parameters is None else (parameters_from(parameters),) * K,
                own.inputs if inputs is None else shared_out(inputs, self.nu),
                own.outputs if outputs is None else shared_out(outputs, self.ny),
            )
        )

    def __repr__(self) -> str:
        s = self.structure
        time_base = "" if self.sample_time is None else f"Ts={self.sample_time:g}, "
        return (
            f"<System {time_base}h={s.h}, q={s.q}, subsystems={s.subsystems}, "
            f"edges={len(s.edges)}, states={s.states} ({s.nT.sum()} temporal, "
            f"{s.nS.sum()} spatial, {s.nP.sum()} parameter)>"
        )

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """Every stage, step by step and within a step by subsystem."""
        return tuple(
            Stage(at, reads, writes, self.A[at], self.B[at], self.C[at], self.D[at])
            for at, (reads, writes) in self.structure.wiring.items()
        )

    @cached_property
    def nu(self) -> Indices:
        """Input counts, N x K."""
        return frozen(np.array([[D.shape[1] for D in row] for row in self.D]))

    @cached_property
    def ny(self) -> Indices:
        """Output counts, N x K."""
        return frozen(np.array([[D.shape[0] for D in row] for row in self.D]))

    def per_stage(self, matrices: Sequence[Array]) -> Cells:
        return cells(matrices, self.structure.nT.shape)

    def mapped(
        self, change: Callable[[Stage], Matrices], structure: Structure | None = None
    ) -> System:
        """The system whose stages are ``change(stage)``. Its signals may be others: no names."""
        A, B, C, D = map(self.per_stage, zip(*map(change, self.stages), strict=True))
        return System(
            structure or self.structure,
            A,
            B,
            C,
            D,
            sample_time=self.sample_time,
            labels=self.labels.without_signals,
        )

    def timed(self, sample_time: float | None) -> System:
        return System(
            self.structure,
            self.A,
            self.B,
            self.C,
            self.D,
            sample_time=sample_time,
            labels=self.labels,
        )

    def transformed(self, T: BlockDiagonal, T_inverse: BlockDiagonal | None = None) -> System:
        """The same input-output map in the coordinates T x (Lemma 4.2).

        Parameters
        ----------
        T : BlockDiagonal
        T_inverse : BlockDiagonal, optional
            Saves inverting T, when its inverse is known more accurately.
        """
        require_structure(self, T, "T")
        inverse = T.inverse() if T_inverse is None else T_inverse

        def change(stage: Stage) -> Matrices:
            left, right = T.written(stage), inverse.read(stage)
            return left @ stage.A @ right, left @ stage.B, stage.C @ right, stage.D

        return self.mapped(change).labelled(self.labels)

    def projected(self, lefts: Sequence[Array], rights: Sequence[Array]) -> System:
        """The system whose blocks are ``lefts[b] x``, and stand for ``rights[b]`` times that."""

        def change(s: Stage) -> Matrices:
            left = block_diagonal([lefts[b] for b in s.writes])
            return s.model.projected(left, block_diagonal([rights[b] for b in s.reads]))

        smaller = self.structure.resized([len(left) for left in lefts])
        return self.mapped(change, smaller).labelled(self.labels)

    def leading(self, orders: Indices) -> System:
        """Keep the first ``orders[b]`` states of each block b."""
        return self.restricted(self.structure.first_blocks(orders))

    def restricted(self, states: Mask) -> System:
        structure = self.structure
        smaller = self.mapped(lambda s: s.restricted(structure, states), structure.keeping(states))
        return smaller.labelled(self.labels)


def require_structure(system: System, operator: BlockDiagonal, name: str) -> None:
    if not isinstance(operator, BlockDiagonal) or operator.structure != system.structure:
        raise InputError(f"{name} must be a BlockDiagonal with the structure of this system.")


def require_system(system: System) -> None:
    if not isinstance(system, System):
        raise InputError(
            f"Expected a System, not {type(system).__name__}; see load_model and lti_system."
        )


def require_discrete(system: System) -> None:
    require_system(system)
    if system.sample_time == 0:
        raise InputError(
            "This step is for discrete time, and the model is continuous (sample time 0). Use "
            "discretise first; reduce and norm_bound take continuous models as they are."
        )
