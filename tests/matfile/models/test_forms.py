"""Each way of saving a model gives the clean model, and an ambiguous one a message."""

import matio
import numpy as np
import pytest
from matio.utils.matclass import MatlabOpaque, MatlabOpaqueArray
from scipy.sparse import csc_array
from support import random_system, stage_sizes

import nslpv_compat as nc
from nslpv_compat.matfile import loadmat, savemat
from nslpv_compat.matfile.formats.values import cell_array, scalar_struct, struct_array
from nslpv_compat.matfile.models.layout import system_variables
from nslpv_compat.matfile.models.lft import read_model

A, B, C = np.array([[0.5, 0.25], [0, -0.75]]), np.array([[1.0, 0], [200, 3]]), np.array([[1.0, 2]])
D, E = np.zeros((1, 2)), np.array([[2.0, 1], [0, 4]])
PLAIN, LTI = {"A": A, "B": B, "C": C}, nc.lti_system(A, B, C)
LPV = random_system(1, structure=nc.Structure(1, 3, [[3]] * 4, nP=[[[1, 2]]] * 4), signals=(1, 2))
RING = nc.Structure(1, 1, [[2] * 3] * 2, [(0, 1), (1, 2), (2, 0)], [[1] * 3] * 2, [[1] * 3] * 2)
NETWORK, UNEVEN = random_system(2, structure=RING, signals=(1, 1)), nc.example("uneven_stable")


def loaded(variables, **options):
    savemat("x.mat", variables)
    return nc.load_model("x.mat", **options)


def assert_equal(found, expected):
    assert (found.structure, found.sample_time) == (expected.structure, expected.sample_time)
    for ours, theirs in zip(found.stages, expected.stages, strict=True):
        assert np.array_equal(ours.stacked(), theirs.stacked())


def changed(system, change=None, without="", **extra):
    variables = system_variables(system)
    variables |= {name: change(variables[name]) for name in "ABCD" if change}
    return {k: v for k, v in variables.items() if k not in without.split()} | extra


def pages(cells):
    return np.stack(list(cells.ravel()), axis=2)


def members(system, shape):
    return struct_array({n: getattr(system, n).reshape(shape) for n in "ABCD"}, shape)


def with_stages(system, steps=slice(None), subsystems=slice(None)):
    grids = (getattr(system, name)[steps][:, subsystems] for name in "ABCD")
    return nc.System(system.structure, *grids)


def partitioned(system, kinds, rename=str):
    s, parts = system.structure, {}
    for stage in system.stages:
        rows, columns = (
            np.cumsum([0, n[0], sum(n[1 : len(n) - s.parameters]), s.nP[stage.at].sum()])
            for n in stage_sizes(s, *stage.at)
        )
        cuts = [
            {c: slice(*ends[i : i + 2]) for i, c in enumerate("TSP")} for ends in (rows, columns)
        ]
        blocks = {f"A{r}{c}": stage.A[cuts[0][r], cuts[1][c]] for r in kinds for c in kinds}
        blocks |= {f"B{r}": stage.B[cuts[0][r]] for r in kinds}
        blocks |= {f"C{c}": stage.C[:, cuts[1][c]] for c in kinds}
        for name, block in blocks.items():
            parts.setdefault(rename(name), np.empty(s.nT.shape, object))[stage.at] = block
    return changed(system, without="A B C nT") | parts


def first_step_only(cells):
    cells = cells.copy()
    cells[1:] = None
    return cells


def by_subsystem(pack):
    return lambda cells: cell_array([pack(column) for column in cells.T], (1, cells.shape[1]))


SINGLE = partitioned(LPV, "TP", lambda name: name[0] + name[1:].replace("T", "s").lower())
CONSTANT, ALIKE = with_stages(NETWORK, steps=[0, 0]), with_stages(NETWORK, subsystems=[0, 0, 0])
OWN_PERIODS = [
    {
        n: list(getattr(NETWORK, n)[: h + q, k]) if h + q > 1 else getattr(NETWORK, n)[0, k]
        for n in "ABCD"
    }
    | {"h": h, "q": q}
    for k, (h, q) in enumerate([(1, 1), (0, 2), (0, 1)])
]
MIXED = nc.System(
    nc.Structure(1, 2, [[2] * 3] * 3, RING.edges, [[1] * 3] * 3, [[1] * 3] * 3),
    *(getattr(NETWORK, n)[[[0, 0, 0], [1, 1, 0], [1, 0, 0]], [0, 1, 2]] for n in "ABCD"),
)
FORMS = {
    "plain": (PLAIN, LTI),
    "lower case": ({"a": A, "b": B, "c": C, "d": D}, LTI),
    "one struct": ({"sys": PLAIN, "note": "text"}, LTI),
    "nested struct": ({"run": {"plant": PLAIN}, "a": 1, "b": 2, "c": 3}, LTI),
    "workspace": (PLAIN | {"Q": 100, "H": np.eye(2), "h": 0.01, "a": 1, "b": 2, "c": 3}, LTI),
    "classes": ({"A": csc_array(A), "B": B.astype(np.uint8), "C": C.astype(np.float32)}, LTI),
    "empty D": (PLAIN | {"D": None, "E": None}, LTI),
    "scalar D": (PLAIN | {"D": 0}, LTI),
    "descriptor": (PLAIN | {"A": E @ A, "B": E @ B, "E": E}, LTI),
    "sample time": (PLAIN | {"ts": 0.1}, LTI.timed(0.1)),
    "continuous": (PLAIN | {"A": 9 * A, "Ts": 0}, nc.lti_system(9 * A, B, C, sample_time=0)),
    "discrete": (PLAIN | {"A": 9 * A, "Ts": -1}, nc.lti_system(9 * A, B, C)),
    "constant B": (PLAIN | {"A": [A, 2 * A], "q": 2}, nc.ltv_system([A, 2 * A], B, C)),
    "row cells": (changed(LPV, np.transpose, nT=[3] * 4, nP=[1, 2]), LPV),
    "pages": (changed(LPV, pages, "nT nS edges q", nP=[[1, 2]] * 4), LPV),
    "time first": (changed(LPV, lambda cells: np.stack(list(cells.ravel())), nT=3), LPV),
    "struct array": (changed(LPV, without="A B C D", G=members(LPV, (1, 4))), LPV),
    "iqcToolbox": (
        {
            "G": {n.lower(): getattr(LPV, n).T for n in "ABCD"}
            | {"horizon_period": [1, 3], "timestep": -1, "nP": [1, 2]}
        },
        LPV,
    ),
    "Ass": (SINGLE, LPV),
    "upper case": ({k.upper(): v for k, v in changed(UNEVEN).items()}, UNEVEN),
    "all lower": ({"G": {k.lower(): v for k, v in changed(UNEVEN).items()}}, UNEVEN),
    "no nT": (changed(UNEVEN, without="nT", E=5), UNEVEN),
    "turned": (changed(UNEVEN, np.transpose, nT=UNEVEN.structure.nT.T), UNEVEN),
    "ATT": (partitioned(UNEVEN, "TSP"), UNEVEN),
    "A_TT": (
        partitioned(NETWORK, "TSP", lambda n: f"{n[0]}_{n[1:]}") | {"nS": None, "nP": None},
        NETWORK,
    ),
    "sizes once": (changed(NETWORK, nT=2, nS=1, nP=1), NETWORK),
    "sizes as rows": (changed(NETWORK, nT=[2] * 3, nS=[1] * 3, nP=[1] * 3), NETWORK),
    "stage structs": (changed(NETWORK, without="A B C D", G=members(NETWORK, (2, 3))), NETWORK),
    "pages per subsystem": (changed(NETWORK, by_subsystem(pages)), NETWORK),
    "cells per subsystem": (changed(NETWORK, by_subsystem(list)), NETWORK),
    "own periods": ({"G": OWN_PERIODS, "edges": RING.edges + 1, "nS": 1, "nP": 1}, MIXED),
    "one step": (changed(CONSTANT, lambda cells: cells[:1]), CONSTANT),
    "steps unset": (changed(CONSTANT, first_step_only), CONSTANT),
    "one subsystem": (changed(ALIKE, lambda cells: cells[:, :1], nT=2), ALIKE),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_gives_the_clean_model(form):
    variables, expected = FORMS[form]
    assert_equal(
        loaded({k: v for k, v in variables.items() if v is not None or k in "DE"}), expected
    )


def with_blanks(cells):
    return cell_array([m if m.size else np.zeros((0, 0)) for m in cells.T.flat], cells.shape)


@pytest.mark.parametrize("seed", range(12))
def test_uneven_and_empty_sizes_in_every_form(seed):
    system = random_system(seed, signals=(1, 2))
    for variables in (
        changed(system, without="nT"),
        changed(system, with_blanks),
        changed(system, with_blanks, "nT"),
        partitioned(system, "TSP"),
    ):
        assert_equal(loaded(variables), system)


def test_a_subsystem_that_is_empty_after_step_1_is_not_taken_for_constant():
    system = random_system(0, structure=nc.Structure(1, 1, [[0], [0]], nP=[[2], [0]]))
    assert_equal(loaded(changed(system)), system)


SEQUENCE = changed(LPV, without="h q")
TWO = {"G": {"one": PLAIN, "two": PLAIN | {"A": A / 2}}}
FAST = PLAIN | {"A": np.diag([-3.0, -40])}
SECOND_ORDER = {"M": np.eye(1), "K": np.eye(1), "D": np.eye(1)}


@pytest.mark.parametrize(
    ("variables", "options", "words"),
    [
        (TWO, {}, ["2 models", "G.one, G.two", "--var G.one"]),
        (PLAIN | {"G": PLAIN}, {}, ["2 models", "--var A"]),
        (TWO, {"var": "G.three"}, ["G has no three", "one, two"]),
        ({"G": [PLAIN, PLAIN]}, {}, ["--period 2", "--var 'G{1}'"]),
        ({"G": [PLAIN, PLAIN]}, {"var": "G{3}"}, ["G is 1x2"]),
        (SEQUENCE, {}, ["sequence of 4", "--period 4", "--horizon 3"]),
        (SEQUENCE, {"q": 5}, ["4 matrices, too few for q = 5"]),
        (changed(LPV, q=2), {}, ["A is 4x1", "3x1"]),
        (FAST, {}, ["looks continuous", "--continuous", "--discrete", "Ts"]),
        (FAST | {"dt": 0.1}, {}, ["looks continuous"]),
        (SECOND_ORDER | {"B": np.ones((7, 1)), "C": 1}, {}, ["second-order", "damping", "rows"]),
        (SECOND_ORDER | PLAIN | {"B": B[:, :1]}, {}, ["damping", "without M and K"]),
        (PLAIN | {"InputDelay": [0, 2]}, {}, ["delays (InputDelay)", "absorbDelay"]),
        (PLAIN | {"E": np.ones((2, 2))}, {}, ["E{1,1}", "singular"]),
        ({"A": A, "B": B}, {}, ["no C"]),
        (PLAIN | {"D": 1}, {}, ["B{1,1}", "expected 2x1"]),
        (
            PLAIN | {"horizon_period": [0, 1], "delta": {"types": ["DeltaSlti"]}},
            {},
            ["delta", "nP"],
        ),
        (changed(NETWORK, without="nS"), {}, ["no nS"]),
        (changed(LPV, without="nT", nP=[1, 1, 1, 1]), {}, ["more than one way", "nT"]),
        (SINGLE | {"Asp": np.ones((2, 3))}, {}, ["Sizes disagree", "Asp{1,1}", "Ass{1,1}"]),
    ],
)
def test_an_ambiguous_file_names_what_settles_it(variables, options, words):
    with pytest.raises(nc.InputError) as caught:
        loaded(variables, **options)
    assert [word for word in words if word not in str(caught.value)] == []


def test_what_the_messages_name_does_settle_it():
    assert_equal(loaded(TWO, var="G.two"), nc.lti_system(A / 2, B, C))
    assert_equal(loaded(PLAIN | TWO, var="A"), LTI)
    assert_equal(loaded({"G": [FAST, PLAIN]}, var="G{2}"), LTI)
    assert_equal(loaded(SEQUENCE, q=3), LPV)
    assert_equal(loaded(SEQUENCE, h=1), LPV)
    assert loaded(FAST, continuous=True).sample_time == 0
    assert loaded(FAST, continuous=False).sample_time is None


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"A": A, "b": B, "C": C}, "b was read as B"),
        (PLAIN | {"A": -np.eye(2) / 2}, "Time is discrete"),
        (FAST | {"Ts": 0.1}, "poles look continuous"),
        (PLAIN | {"np": 1}, "np was read as nP"),
        ({k: v for k, v in SINGLE.items() if k != "nP"}, "belong to one parameter"),
    ],
)
def test_a_doubtful_reading_is_never_silent(variables, words):
    with pytest.warns(nc.Notice, match=words):
        loaded(variables)


def matlab_ss(Ts, e=None, delay=0.0):
    """An object with the properties that MATLAB's ss has."""
    delays = {
        "Input": np.array([[0], [delay]]),
        "Output": np.zeros((1, 1)),
        "Internal": np.zeros((0, 1)),
    }
    data = {"a": A, "b": B, "c": C, "d": D, "e": np.zeros((0, 0))}
    data |= {} if e is None else {"a": e @ A, "b": e @ B, "e": e}
    data |= {"Ts": np.full((1, 1), float(Ts)), "Delay": scalar_struct(delays)}
    return MatlabOpaque({"Data_": MatlabOpaque(data, "ltipack.ssdata")}, "ss")


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_objects(version):
    objects = {"G": matlab_ss(0.1, E), "unknown": matlab_ss(-1), "late": matlab_ss(0, delay=2)}
    objects |= {"all": cell_array([matlab_ss(0), matlab_ss(0)], (1, 2))}
    matio.save_to_mat("x.mat", objects | {"T": MatlabOpaque({"x": A}, "tf")}, version=version)
    assert_equal(nc.load_model("x.mat", var="G"), LTI.timed(0.1))
    assert_equal(nc.load_model("x.mat", var="unknown"), LTI)
    assert_equal(nc.load_model("x.mat", var="all{2}"), LTI.timed(0))
    data = cell_array([matlab_ss(Ts).properties["Data_"] for Ts in (1, 2)], (2, 1))
    array = MatlabOpaque({"Data_": MatlabOpaqueArray(data, "ltipack.ssdata")}, "ss")
    assert_equal(read_model({"grid": array}, var="grid(2)").system, LTI.timed(2))
    for options, words in (
        ({}, "5 models"),
        ({"var": "late"}, "InputDelay"),
        ({"var": "all"}, "2 continuous-time models"),
        ({"var": "T"}, r"class tf.*ss\(T\)"),
        ({"var": "G", "continuous": True}, "contradicts"),
    ):
        with pytest.raises(nc.InputError, match=words):
            nc.load_model("x.mat", **options)


def test_octave_objects(octave):
    savemat("in.mat", PLAIN | {"E": E})
    octave(
        "pkg load control; load in.mat; G = dss(E*A, E*B, C, 0, E, 0.1); last = 3;"
        "save text.mat G last; save -v6 v6.mat G last; save -v7 v7.mat G last;"
        "Gs = {ss(A, B, C, 0, 1), ss(A/2, B, C, 0, 1)}; q = 2; save -v7 cell.mat Gs q;"
        "T = tf(1, [1 1]); save tf.mat T"
    )
    for name in ("text", "v6", "v7"):
        assert_equal(nc.load_model(name), LTI.timed(0.1))
        assert loadmat(name)["last"].item() == 3
    assert_equal(nc.load_model("cell"), nc.ltv_system([A, A / 2], B, C, sample_time=1))
    assert_equal(nc.load_model("tf"), nc.lti_system(-1, 1, 1, sample_time=0))
