"""Result files of models that are polynomial in constant parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import lmi
from ...arrays import real_array, real_matrix, whole_numbers
from ...errors import InputError
from ...files import PathLike
from ...parametric import Certificate, ParametricReduction, ParametricSystem
from ...parametric.inequality import Scaling
from ..formats.io import loadmat, savemat
from ..formats.values import fields, number, required, row_of_cells
from ..models.layout import FORMAT_VERSION
from ..models.parametric import (
    model_variables,
    polynomial_variables,
    read_exponents,
    read_parametric,
    read_terms,
)


def save_parametric(
    path: PathLike, item: ParametricSystem | ParametricReduction, *, format: str = "7"
) -> None:
    """Write a polynomial model, or a result, which also loads as its reduced model."""
    if isinstance(item, ParametricSystem):
        savemat(path, model_variables(item), format=format)
        return
    proof = item.certificate
    certificate = (
        polynomial_variables({"P": proof.P})
        | vars(proof.scaling)
        | {"compact": float(proof.compact)}
    )
    certificate |= {
        "grams_of_P": row_of_cells(proof.grams_of_p),
        "grams": row_of_cells(proof.grams),
    }
    figures: dict[str, Any] = {
        "bound": item.bound,
        "measured": item.measured,
        "lower_bound": item.lower_bound,
    }
    figures |= {
        "keep": np.array([item.keep], float) + 1,
        "history": np.array([item.history], float),
    }
    extras = {
        "format_version": float(FORMAT_VERSION),
        "method": "sos",
        "Gfull": model_variables(item.full),
        "certificate": certificate,
    }
    savemat(path, model_variables(item.reduced) | figures | extras, format=format)


def read_parametric_result(variables: Mapping[str, Any]) -> ParametricReduction:
    if "certificate" not in variables:
        raise InputError(
            "The file is a model, not a result: it has no certificate. nslpv reduce writes one."
        )
    reduced = read_parametric(variables)
    full = read_parametric(fields(required(variables, "Gfull"), "Gfull"))
    stored = fields(variables["certificate"], "certificate")

    def field(name: str) -> Any:
        return required(stored, name, "certificate")

    P = lmi.Polynomial(
        read_terms(
            field("P"), read_exponents(field("exponents"), "certificate.exponents"), "certificate.P"
        )
    )
    scaling = Scaling(
        real_matrix(field("T"), "certificate.T"),
        *(number(field(name), name) for name in ("gain", "speed")),
    )
    first, second = (
        tuple(real_matrix(gram, name) for gram in np.ravel(field(name)))
        for name in ("grams_of_P", "grams")
    )
    bound, measured, lower = (
        number(required(variables, name), name) for name in ("bound", "measured", "lower_bound")
    )
    certificate = Certificate(
        bound, full, reduced, scaling, bool(number(field("compact"), "compact")), P, first, second
    )
    keep = whole_numbers(required(variables, "keep"), "keep") - 1
    history = real_array(variables.get("history", ()), "history")
    return ParametricReduction(
        certificate, tuple(keep.ravel().tolist()), measured, lower, tuple(history.ravel().tolist())
    )


def load_parametric_result(path: PathLike) -> ParametricReduction:
    """Read the result for a polynomial model as it stands; ``parametric.verify`` checks it."""
    return read_parametric_result(loadmat(path))
