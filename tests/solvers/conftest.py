"""MOSEK without a licence: a real Task, of which only `optimize` is replaced."""

import clarabel
import numpy as np
import pytest
from scipy import sparse


def solve_task(task, mosek):
    """Read the task back, solve it with Clarabel, and store the answer in it as MOSEK would."""
    m, n, bars = task.getnumcon(), task.getnumvar(), range(task.getnumbarvar())
    sizes = [task.getdimbarvarj(j) for j in bars]
    starts = np.cumsum([n] + [size * (size + 1) // 2 for size in sizes])

    def packed(j, row, column, value):
        j, row, column = (np.array(part, int) for part in (j, row, column))
        place = starts[j] + row * (row + 1) // 2 + column
        return place, np.array(value) * np.where(row == column, 1, 2**0.5)

    cost, A = np.zeros(starts[-1]), np.zeros((m, starts[-1]))
    cost[:n] = task.getc()
    np.add.at(cost, *packed(*task.getbarcblocktriplet()[1:]))
    rows, columns, values = task.getatrip()
    A[np.array(rows, int), np.array(columns, int)] = values
    _, rows, *entries = task.getbarablocktriplet()
    places, values = packed(*entries)
    np.add.at(A, (np.array(rows, int), places), values)
    keys, b, _ = task.getconboundslice(0, m)
    assert set(keys) <= {mosek.boundkey.fx} and task.getobjsense() == mosek.objsense.minimize
    signed = [j for j in range(n) if task.getvarbound(j)[:2] == (mosek.boundkey.lo, 0)]
    one = np.eye(starts[-1])
    blocks = [A, -one[signed], -one[n:]]
    cones = [clarabel.ZeroConeT(m), clarabel.NonnegativeConeT(len(signed))]
    cones += map(clarabel.PSDTriangleConeT, sizes)
    F = np.zeros((task.getnumafe(), starts[-1]))
    rows, columns, values = task.getafeftrip()
    F[np.array(rows, int), np.array(columns, int)] = values
    for acc in range(task.getnumacc()):
        assert task.getdomaintype(task.getaccdomain(acc)) == mosek.domaintype.dual_exp_cone
        # MOSEK's manual: s0 >= -s2 exp(s1 / s2 - 1). Clarabel's cone is y exp(x / y) <= z.
        s0, s1, s2 = F[task.getaccafeidxlist(acc)]
        blocks.append(-np.array([s2 - s1, -s2, s0]))
        cones.append(clarabel.ExponentialConeT())
    G, options = sparse.csc_matrix(np.vstack(blocks)), clarabel.DefaultSettings()
    options.verbose, options.max_iter = False, task.getintparam(mosek.iparam.intpnt_max_iterations)
    options.tol_feas = options.tol_gap_rel = options.tol_gap_abs = 1e-10
    if (limit := task.getdouparam(mosek.dparam.optimizer_max_time)) >= 0:
        options.time_limit = limit
    zero, h = sparse.csc_matrix((cost.size,) * 2), np.r_[b, np.zeros(G.shape[0] - m)]
    found = clarabel.DefaultSolver(zero, cost, G, h, cones, options).solve()
    x, status, interior = (
        np.array(found.x),
        str(found.status).removeprefix("Almost"),
        mosek.soltype.itr,
    )
    task.putxx(interior, x[:n].tolist())
    task.puty(interior, -np.array(found.z[:m]))
    for j, size in enumerate(sizes):
        column, row = np.triu_indices(size)
        place, weight = packed([j] * row.size, row, column, np.ones(row.size))
        task.putbarxj(interior, j, x[place] / weight)
    return status


@pytest.fixture
def mosek_tasks(monkeypatch):
    """For each solve, the task's constraints, threads and time limit."""
    mosek = pytest.importorskip("mosek")
    seen, last = [], {}
    answers = {"Solved": mosek.solsta.optimal, "PrimalInfeasible": mosek.solsta.prim_infeas_cer}
    answers["DualInfeasible"] = mosek.solsta.dual_infeas_cer
    endings = {"MaxTime": mosek.rescode.trm_max_time}
    endings["MaxIterations"] = mosek.rescode.trm_max_iterations

    def optimize(task):
        limits = (
            task.getintparam(mosek.iparam.num_threads),
            task.getdouparam(mosek.dparam.optimizer_max_time),
        )
        seen.append((task.getnumcon(), *limits))
        last["status"] = solve_task(task, mosek)
        return endings.get(last["status"], mosek.rescode.ok)

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    # A solution's status can be set only by an optimiser, so it is part of what is replaced.
    monkeypatch.setattr(
        mosek.Task, "getsolsta", lambda *_: answers.get(last["status"], mosek.solsta.unknown)
    )
    monkeypatch.setattr(mosek.Env, "checkoutlicense", lambda *_: None)
    return seen


@pytest.fixture
def solver(request):
    if request.param == "mosek":
        request.getfixturevalue("mosek_tasks")
    return request.param
