"""The true worst-case error, bracketed from above and from below."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices, positive_number
from ...errors import InputError, undecided_on_breakdown
from ...lti.response import Response
from ...solvers import SolverSettings
from ...solvers.settings import as_settings
from ...systems import System, simulate
from ...systems.algebra import exact_difference
from ...systems.coordinates import conditioned
from ...systems.enclosed import EnclosedSystem
from ...systems.simulation import channel_owners
from ...systems.system import require_discrete, signal_columns
from ...tables import Tabular
from ..checks.account import account_of, certified_error, first_cut_bound
from ..pipeline.reduction import Reduction
from ..steps.gramians import certified_norm

_LANCZOS_STEPS = 25
_ASCENT_STEPS = 12


@dataclass(frozen=True, eq=False)
class WorstCase(Tabular):
    """The worst input and parameter trajectory that a search found.

    Attributes
    ----------
    gain : float
        ``norm(simulate(system, u, delta)) / norm(u)``: a lower bound on the worst-case gain.
    u, delta : ndarray
        Laid out for `simulate`.
    """

    gain: float
    u: Array = field(repr=False)
    delta: Array = field(repr=False)


@dataclass(frozen=True, eq=False)
class ErrorBracket(Tabular):
    """Two ends between which the worst-case error lies.

    Attributes
    ----------
    lower : float
        Reached in simulation.
    upper : float
        Certified by inequality (4) on the error system.
    worst_case : WorstCase
        The input and trajectory that reach `lower`.
    """

    lower: float
    upper: float
    worst_case: WorstCase = field(repr=False)

    _BOUNDS = ("upper",)


class _Unrolled:
    """The first steps of a system as one sparse equation: xi = A delta xi + B u."""

    def __init__(self, system: System, length: int) -> None:
        structure, K = system.structure, system.structure.subsystems
        u_start, y_start = signal_columns(system.nu), signal_columns(system.ny)
        self.u_shape, self.delta_shape = (length, u_start[-1]), (length, K, structure.parameters)
        entries: dict[str, list[tuple[Indices, Indices, Array]]] = {name: [] for name in "ABCD"}
        owners: list[int] = []
        places: dict[tuple[int, int], Indices] = {}
        for time, k in itertools.product(range(length + 1), range(K)):
            s = system.stages[structure.step(time) * K + k]
            channels = (
                channel_owners(structure, s)
                + (min(time, length - 1) * K + k) * structure.parameters
            )
            start = len(owners)
            owners += [-1] * (s.A.shape[1] - channels.size) + channels.tolist()
            for b in s.reads:
                places[time, b] = start + np.arange(structure.sizes[b])
                start = start + structure.sizes[b]
        for time, k in itertools.product(range(length), range(K)):
            s = system.stages[structure.step(time) * K + k]
            delayed = [
                (time if structure.blocks[b].kind == "parameter" else time + 1, b) for b in s.writes
            ]
            written, read = (
                np.concatenate([np.zeros(0, np.intp)] + [places[key] for key in keys])
                for keys in (delayed, [(time, b) for b in s.reads])
            )
            u = time * u_start[-1] + u_start[k] + np.arange(s.D.shape[1])
            y = time * y_start[-1] + y_start[k] + np.arange(s.D.shape[0])
            for name, rows, columns in (
                ("A", written, read),
                ("B", written, u),
                ("C", y, read),
                ("D", y, u),
            ):
                entries[name].append(
                    (
                        np.repeat(rows, columns.size),
                        np.tile(columns, rows.size),
                        getattr(s, name).ravel(),
                    )
                )
        n, m, p = len(owners), length * u_start[-1], length * y_start[-1]

        def assembled(name: str, shape: tuple[int, int]) -> sparse.csc_array:
            rows, columns, values = map(np.concatenate, zip(*entries[name], strict=True))
            return sparse.csc_array(
                (values[values != 0], (rows[values != 0], columns[values != 0])), shape
            )

        self.A, self.B, self.C, self.D = map(assembled, "ABCD", ((n, n), (n, m), (p, n), (p, m)))
        self.owners = np.array(owners, np.intp)

    def best_input(self, delta: Array, u: Array) -> tuple[float, Array, Array]:
        """Improve u by Lanczos steps. Returns the gain, u, and the gain's gradient in delta."""
        from scipy.sparse.linalg import splu

        weights = np.r_[delta, 1.0][self.owners]
        loop = splu(
            sparse.csc_array(sparse.eye_array(weights.size) - self.A * weights),
            permc_spec="NATURAL",
            relax=1,
            panel_size=1,
        )

        def there_and_back(u: Array) -> tuple[Array, Array]:
            xi = loop.solve(self.B @ u)
            y = self.C @ (weights * xi) + self.D @ u
            seen = self.C.T @ y
            adjoint = loop.solve(weights * seen, trans="T")
            return self.B.T @ adjoint + self.D.T @ y, xi * (seen + self.A.T @ adjoint)

        basis = [u / np.linalg.norm(u)]
        images: list[Array] = []
        while len(images) < len(basis):
            images.append(there_and_back(basis[-1])[0])
            known = np.array(basis)
            new = images[-1] - known @ images[-1] @ known
            new -= known @ new @ known
            if len(basis) < _LANCZOS_STEPS and np.linalg.norm(new) > 1e-10 * np.linalg.norm(
                images[-1]
            ):
                basis.append(new / np.linalg.norm(new))
        values, vectors = np.linalg.eigh(known @ np.array(images).T)
        u = vectors[:, -1] @ known
        gradient = np.bincount(self.owners + 1, there_and_back(u)[1], delta.size + 1)[1:]
        return float(np.sqrt(max(values[-1], 0))), u, gradient.astype(float)


@undecided_on_breakdown()
def worst_case_gain(
    system: System, *, length: int | None = None, starts: int = 4, seed: int = 0
) -> WorstCase:
    """Search for the parameter trajectory and input with the largest gain.

    From constant and random trajectories, it alternates between the best input and a step of the
    parameters up the gradient. This gives a lower bound, as in Section V of Farhood and Dullerud
    (2007); it need not find the true worst case.

    Parameters
    ----------
    system : System
    length : int, optional
        Steps simulated. By default the horizon and then 200 steps, or two periods if that is more.
    starts : int
        How many of the best starting trajectories are improved.
    seed : int
    """
    require_discrete(system)
    structure, rng = system.structure, np.random.default_rng(seed)
    length = (
        structure.h + max(200, 2 * structure.q)
        if length is None
        else int(positive_number(length, "length"))
    )
    if not system.nu.any():
        raise InputError("The model has no inputs, so it has no gain.")
    unrolled = _Unrolled(conditioned(system).system, length)
    shape, noise = unrolled.delta_shape, rng.standard_normal(np.prod(unrolled.u_shape))
    trajectories = [np.zeros(shape)]
    if structure.nP.any():
        corners = np.unique([np.ones(shape[1:]), *rng.choice([-1.0, 1.0], (3, *shape[1:]))], axis=0)
        trajectories += [sign * corner * np.ones(shape) for corner in corners for sign in (1, -1)]
        trajectories += [rng.choice([-1.0, 1.0], shape) for _ in range(2)]
    found = [(*unrolled.best_input(delta.ravel(), noise), delta.ravel()) for delta in trajectories]
    improved = []
    for gain, u, gradient, delta in sorted(found, key=lambda item: -item[0])[
        : int(positive_number(starts, "starts"))
    ]:
        step = 1.0
        for _ in range(_ASCENT_STEPS):
            trial = delta + step * (np.where(gradient, np.sign(gradient), delta) - delta)
            result = unrolled.best_input(trial, u)
            if result[0] <= gain:
                step /= 3
                continue
            settled = result[0] < gain * (1 + 1e-5)
            (gain, u, gradient), delta = result, trial
            if settled:
                break
        improved.append((gain, u, delta))
    _, u, delta = max(improved, key=lambda item: item[0])
    u, delta = u.reshape(unrolled.u_shape), delta.reshape(shape)
    return WorstCase(
        float(np.linalg.norm(simulate(system, u, delta)) / np.linalg.norm(u)), u, delta
    )


def _beside_certificate(result: Reduction) -> float:
    """How far the true error can be from that of the `certified_error`."""
    return account_of(result).total + first_cut_bound(result)


@undecided_on_breakdown()
def reached_error(result: Reduction) -> float:
    """The largest error that a search finds: by simulation or, for an LTI model, over frequency."""
    error = certified_error(result)
    if error.structure.is_temporal and error.structure.steps == 1:
        responses = (Response(s.model, error.sample_time == 0) for s in error.rounded.stages)
        found = max(response.peaks()[1][0] for response in responses)
    else:
        found = worst_case_gain(
            error.for_search().rounded if error.sample_time == 0 else error.rounded
        ).gain
    return max(float(found) - _beside_certificate(result), 0.0)


@undecided_on_breakdown()
def error_bracket(
    full: Reduction | System,
    reduced: System | None = None,
    *,
    length: int | None = None,
    seed: int = 0,
    solver: str | SolverSettings = "builtin",
) -> ErrorBracket:
    """Bracket the true worst-case error, as in Section V of Farhood and Dullerud (2007).

    Parameters
    ----------
    full : Reduction or System
        For a Reduction the error is its `bound_on`. For a continuous model, `worst_case` belongs
        to the bilinear image.
    reduced : System, optional
        The second system, if `full` is a System. Both must be strongly stable.
    length, seed
        As for `worst_case_gain`.
    solver : str or SolverSettings
    """
    if isinstance(full, Reduction) and reduced is None:
        error, rounding = certified_error(full), _beside_certificate(full)
    elif isinstance(full, System) and isinstance(reduced, System):
        error, rounding = exact_difference(EnclosedSystem.of(full), EnclosedSystem.of(reduced)), 0.0
    else:
        raise InputError("Give a Reduction alone, or the full and the reduced System.")
    bound, frame = certified_norm(error, as_settings(solver))
    # In the certificate's coordinates little cancels, so the simulation keeps its digits.
    exact = frame.on(error).exact
    image = exact.for_search() if error.sample_time == 0 else exact
    worst = worst_case_gain(image.rounded, length=length, seed=seed)
    return ErrorBracket(max(worst.gain - rounding, 0.0), bound.gamma + rounding, worst)
