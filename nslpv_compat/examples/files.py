"""Every bundled model, of all three kinds."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..matfile import save_diagram, save_model, save_parametric
from . import _catalogue
from ._interconnected import DIAGRAM_DESCRIPTIONS, example_diagram
from ._parametric import discrete_model, power_network

_POLYNOMIAL = {"farokhi_discrete": discrete_model, "power_network": power_network}
DESCRIPTIONS = (
    _catalogue.DESCRIPTIONS
    | {
        "farokhi_discrete": "the same model, as polynomials",
        "power_network": "a polynomial model, from Section 4.2 of that paper",
    }
    | DIAGRAM_DESCRIPTIONS
)


def example(name: str) -> Any:
    """A bundled model: a System, a polynomial model or a block diagram.

    Parameters
    ----------
    name : str
        Such as "network28", "two_mass", "beck2006", "power_network" or "controller_loop".
        ``nslpv example --help`` describes them all.
    """
    if name not in DESCRIPTIONS:
        raise InputError(f"There is no example {name!r}; choose from {', '.join(DESCRIPTIONS)}.")
    if name in DIAGRAM_DESCRIPTIONS:
        return example_diagram(name)[0]
    return _POLYNOMIAL[name]() if name in _POLYNOMIAL else _catalogue.example(name)


def write_example(name: str, path: str, format: str) -> str:
    """Write the file, and describe what it holds."""
    model = example(name)
    if name in DIAGRAM_DESCRIPTIONS:
        save_diagram(path, *example_diagram(name), format=format)
    else:
        (save_parametric if name in _POLYNOMIAL else save_model)(path, model, format=format)
    return repr(model)
