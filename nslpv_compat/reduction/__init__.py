"""One function per step of the three LFT papers, and the pipelines that chain them."""

from .analysis.comparison import Comparison, compare
from .analysis.robustness import (
    RobustStability,
    observer_controller,
    reduce_for_controller,
    robust_stability,
    robustness_gain,
    robustness_system,
)
from .analysis.true_error import ErrorBracket, WorstCase, error_bracket, worst_case_gain
from .bounds.splitting import Split, best_split, max_min_ratio
from .bounds.theorems import (
    ErrorBound,
    best_bound,
    theorem_4_1_bound,
    theorem_13_bound,
    theorem_15_bound,
    theorem_17_bound,
    theorem_20_bound,
)
from .certificates.balanced import Balanced
from .checks.verification import Check, Verification, verify
from .pipeline.as_published import method1, method2, solve_problem, table1
from .pipeline.reduction import Reduction, reduce
from .pipeline.sweep import SweepItem, sweep
from .steps.alternation import alternating_gramians
from .steps.balancing import balance
from .steps.balancing_free import balancing_free_truncation
from .steps.coprime import (
    ContractiveScaling,
    CoprimeFactors,
    bezout_pair,
    contractive_scaling,
    coprime_factors,
    method1_factors,
    method2_factors,
    recover_plant,
)
from .steps.feedback import Feedback, feasible_feedback, normalising_feedback
from .steps.gramians import (
    Gramian,
    NormBound,
    controllability_gramian,
    norm_bound,
    observability_gramian,
)
from .steps.normalising import iterated_factors
from .steps.truncation import Truncation, singular_perturbation, truncate
from .steps.tying import CutOff, cutoff_gramian, raised_gramian, tied_gramians
from .verdicts.posedness import well_posedness
from .verdicts.stability import strong_detectability, strong_stabilisability, strong_stability
from .verdicts.verdict import Finding, Verdict

__all__ = [
    "Balanced",
    "Check",
    "Comparison",
    "ContractiveScaling",
    "CoprimeFactors",
    "CutOff",
    "ErrorBound",
    "ErrorBracket",
    "Feedback",
    "Finding",
    "Gramian",
    "NormBound",
    "Reduction",
    "RobustStability",
    "Split",
    "SweepItem",
    "Truncation",
    "Verdict",
    "Verification",
    "WorstCase",
    "alternating_gramians",
    "balance",
    "balancing_free_truncation",
    "best_bound",
    "best_split",
    "bezout_pair",
    "compare",
    "contractive_scaling",
    "controllability_gramian",
    "coprime_factors",
    "cutoff_gramian",
    "error_bracket",
    "feasible_feedback",
    "iterated_factors",
    "max_min_ratio",
    "method1",
    "method1_factors",
    "method2",
    "method2_factors",
    "norm_bound",
    "normalising_feedback",
    "observability_gramian",
    "observer_controller",
    "raised_gramian",
    "recover_plant",
    "reduce",
    "reduce_for_controller",
    "robust_stability",
    "robustness_gain",
    "robustness_system",
    "singular_perturbation",
    "solve_problem",
    "strong_detectability",
    "strong_stabilisability",
    "strong_stability",
    "sweep",
    "table1",
    "theorem_4_1_bound",
    "theorem_13_bound",
    "theorem_15_bound",
    "theorem_17_bound",
    "theorem_20_bound",
    "tied_gramians",
    "truncate",
    "verify",
    "well_posedness",
    "worst_case_gain",
]
