"""The six problems of Abou Jaoude and Farhood (2018), as a ported YALMIP script writes them."""

import numpy as np

from nslpv_compat.yalmip import (
    blkdiag,
    bmat,
    diag,
    norm,
    optimize,
    sdpsettings,
    sdpvar,
    trace,
    value,
)

QUIET = sdpsettings(verbose=0)


def blocks(system, *structure):
    return [sdpvar(n, n, *structure) for n in system.structure.sizes]


def over(X, numbers):
    return blkdiag(*[X[b] for b in numbers])


def positive(M, margin):
    return M >= margin * np.eye(M.shape[0])


def lyapunov(system, X, margin, dual=False):
    stages = [s.dual() if dual else s for s in system.stages]
    return [
        positive(over(X, s.writes) - s.A @ over(X, s.reads) @ s.A.T - s.B @ s.B.T, margin)
        for s in stages
    ]


def inequality_7(system, P, margin):
    F = []
    for s in system.stages:
        ny, nu = s.D.shape
        now, Q = over(P, s.reads), sdpvar(nu, s.A.shape[1], "full")
        state, output = s.A @ now + s.B @ Q, s.C @ now + s.D @ Q
        M = bmat(
            [
                [-now, state.T, Q.T, output.T],
                [state, -over(P, s.writes), None, None],
                [Q, None, -np.eye(nu), None],
                [output, None, None, -np.eye(ny)],
            ]
        )
        F.append(positive(-M, margin))
    return F


def solved(F, objective, X):
    outcome = optimize(F, objective, QUIET)
    assert outcome.problem == 0, outcome.info
    return outcome.report, [np.atleast_2d(value(x)) for x in X]


def p1(H, margin):
    X, gamma2 = blocks(H), sdpvar(1)
    F = [gamma2 >= 0, [positive(x, margin) for x in X]]
    for s in H.stages:
        ny, nu = s.D.shape
        M = np.block([[s.A, s.B], [s.C, s.D]])
        F += positive(
            blkdiag(over(X, s.reads), gamma2 * np.eye(nu))
            - M.T @ blkdiag(over(X, s.writes), np.eye(ny)) @ M,
            margin,
        )
    return solved(F, gamma2, X)


def p2(balanced, a1, margin):
    Sigma, eps = blocks(balanced, "diagonal"), sdpvar(1)
    F, cost = (
        [eps >= 0, lyapunov(balanced, Sigma, margin), lyapunov(balanced, Sigma, margin, dual=True)],
        a1 * eps,
    )
    for block in Sigma:
        if block.size:
            excess = block - eps * np.eye(block.shape[0])
            F, cost = [F, excess >= 0], cost + norm(diag(excess), 1)
    return solved(F, cost, Sigma)


def p3(system, margin):
    P, U = blocks(system), blocks(system)
    F = inequality_7(system, P, margin)
    for p, u in zip(P, U, strict=True):
        identity = np.eye(p.shape[0])
        F += [positive(bmat([[u, identity], [identity, p]]), margin)]
    return solved(F, sum(map(trace, U)), P)


def p4(H, margin):
    X = blocks(H)
    return solved([lyapunov(H, X, margin), [positive(x, margin) for x in X]], sum(map(trace, X)), X)


def p5(system, margin):
    P = blocks(system)
    return solved([inequality_7(system, P, margin), [positive(p, margin) for p in P]], None, P)


def p6(plain, margin):
    T = blocks(plain)
    F = [positive(t, margin) for t in T]
    for s in plain.stages:
        left, right, inverse = np.vstack([s.A, s.C]), np.vstack([s.B, s.D]), sdpvar(s.B.shape[1])
        M = (
            left @ over(T, s.reads) @ left.T
            - blkdiag(over(T, s.writes), np.eye(len(s.C)))
            + right @ inverse @ right.T
        )
        F += [positive(-M, margin), positive(inverse, margin)]
    return solved(F, None, T)
