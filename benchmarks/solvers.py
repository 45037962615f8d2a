"""The built-in solver beside Clarabel and SDPA: same problems, one run, one thread each.

python benchmarks/solvers.py [NAME ...]
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable

import numpy as np
from measuring import Targets, fastest, in_new_process
from models import ring
from rivals import measured, program_of, run_clarabel, run_sdpa

import nslpv_compat as nc
from nslpv_compat import lmi
from nslpv_compat.reduction.certificates import problems
from nslpv_compat.solvers.program import Program

MARGIN = 1e-6


def cases() -> dict[str, tuple[Callable[[], problems.Posed], float]]:
    """Each problem, and how many times faster than the faster rival we mean to be."""
    network, wide = nc.example("network28"), ring(4, 6, temporal=20)
    P = nc.normalising_feedback(network, margin=MARGIN).P
    H, plain = nc.method1_factors(network, P).H, nc.coprime_factors(network).H
    balanced = nc.balance(H, nc.controllability_gramian(H, margin=MARGIN), P.inverse())
    wide_factors = nc.coprime_factors(wide).H
    return {
        "P1": (lambda: problems.p1(H), 2),
        "P2": (lambda: problems.p2(balanced.system, balanced.sigma.diagonal(), 740), 2),
        "P3": (lambda: problems.p3(network), 10),
        "P4": (lambda: problems.p4(H), 2),
        "P5": (lambda: problems.p5(network), 10),
        "P6": (lambda: problems.p6(plain), 2),
        "wide-P3": (lambda: problems.p3(wide), 3),
        "wide-P4": (lambda: problems.p4(wide_factors), 3),
    }


def whole_reduction(targets: Targets, sdpa_seconds: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        nc.save_model(f"{folder}/in.mat", nc.example("network28"))
        arguments = ["reduce", f"{folder}/in.mat", "-o", f"{folder}/out.mat"]
        code = f"from nslpv_compat.cli import main; assert main({arguments}) == 0"
        seconds, (_, megabytes, _) = fastest(lambda: in_new_process(code), budget=30)
    print(f"nslpv reduce network28.mat, in a new process: {seconds:.2f} s")
    targets.check("its time over SDPA's on P3 alone", seconds / sdpa_seconds, at_most=1)
    targets.check("its peak memory, MB", megabytes, at_most=500)


def p3_in_turns(targets: Targets, program: Program, turns: int = 5) -> None:
    """Ours with building and checking, and SDPA's solve alone, one after the other."""
    network, ours, theirs = nc.example("network28"), [], []
    for _ in range(turns):
        ours.append(nc.solve_problem("P3", network, margin=MARGIN).seconds)
        theirs.append(run_sdpa(program, most=1).seconds)
    ratios = np.divide(theirs, ours)
    for name, values in (("ours, s", ours), ("SDPA, s", theirs), ("speed-up", ratios)):
        print(f"  in {turns} turns, {name}: {min(values):.3g} to {max(values):.3g}")
    targets.check("the least speed-up over SDPA", ratios.min(), at_least=10)
    problem = problems.p3(network).problem
    whole = lmi.Problem(problem.constraints, problem.objective)
    print(f"  with Q left in: {fastest(lambda: whole.solve(margin=MARGIN))[0]:.2f} s")
    lean = run_sdpa(program_of(problems.p3_without_q(network).problem, MARGIN))
    print(f"  SDPA with Q eliminated: {lean.seconds:.2f} s")


def main(names: list[str]) -> int:
    targets = Targets()
    for name, (build, speed_up) in cases().items():
        if names and name not in names:
            continue
        # Compiling is building, which is not timed for the rivals either.
        problem = build().problem
        program = program_of(problem, MARGIN)
        seconds, solution = fastest(lambda problem=problem: problem.solve(margin=MARGIN))
        assert solution.report.status is nc.Status.SOLVED, solution.report
        runs = {"builtin": measured(program, seconds, solution.outcome.point)}
        runs["SDPA"] = run_sdpa(program)
        # Only the faster rival counts, so the second need not run on for long.
        limit = max(60, runs["SDPA"].seconds)
        runs["Clarabel"] = run_clarabel(program, limit)
        print(name)
        for solver, run in runs.items():
            print(
                f"  {solver:9}{run.seconds:8.2f} s   objective {run.objective:<14.9g} least "
                f"eigenvalue {run.slack:.1e}" + "   stopped early" * (run.seconds > limit)
            )
        ours, rival = runs["builtin"], min(runs["Clarabel"], runs["SDPA"])
        targets.check("speed-up over the faster", rival.seconds / ours.seconds, at_least=speed_up)
        if program.cost.any():
            excess = (ours.objective - rival.objective) / np.abs(rival.objective)
            targets.check("objective above theirs, relative", max(excess, 0), at_most=1e-6)
        if name == "P3":
            p3_in_turns(targets, program)
            whole_reduction(targets, runs["SDPA"].seconds)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
