"""Every bundled model, of all three kinds, as a file."""

from __future__ import annotations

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


def write_example(name: str, path: str, format: str) -> str:
    """Write the file, and describe what it holds."""
    if name in DIAGRAM_DESCRIPTIONS:
        diagram, orders = example_diagram(name)
        save_diagram(path, diagram, orders, format=format)
        return repr(diagram)
    if name in _POLYNOMIAL:
        model = _POLYNOMIAL[name]()
        save_parametric(path, model, format=format)
        return repr(model)
    system = _catalogue.example(name)
    save_model(path, system, format=format)
    return repr(system)
