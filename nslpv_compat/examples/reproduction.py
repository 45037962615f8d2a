"""The papers' figures, computed afresh."""

from __future__ import annotations

from ..errors import InputError
from ..log import LOG
from . import _interconnected, _lft_papers, _parametric
from ._figure import Figure, Figures

REPRODUCTIONS = {
    "network28": _lft_papers.network,
    "two_mass": _lft_papers.two_mass,
    "nine_values": _lft_papers.nine_values,
    "beck2006": _lft_papers.beck,
    "farokhi_discrete": _parametric.discrete,
    "power_network": _parametric.continuous,
    "controller_loop": _interconnected.controller,
    "three_subsystems": _interconnected.three_blocks,
}


def reproduce(name: str) -> list[Figure]:
    """Compute the figures of one of the papers' examples, and set them beside the paper's.

    Parameters
    ----------
    name : str
        A name that ``nslpv reproduce --help`` lists, such as "beck2006".
    """
    if name not in REPRODUCTIONS:
        raise InputError(
            f"There is no reproduction {name!r}; choose from {', '.join(REPRODUCTIONS)}."
        )
    LOG.info("reproducing %s", name)
    figures = Figures()
    for figure in REPRODUCTIONS[name]():
        figures.append(figure)
        LOG.info("%s: figure %d is done (%s)", name, len(figures), figure.name)
    return figures
