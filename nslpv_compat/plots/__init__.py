"""Pictures of a reduction. They need matplotlib, the extra ``plot``.

Each function returns its figure. It draws in a new pyplot one, or in the (sub)figure given.
"""

from ._bounds import plot_bounds
from ._network import plot_network
from ._response import plot_response
from ._singular_values import plot_singular_values
from .overview import plot_overview

__all__ = ["plot_bounds", "plot_network", "plot_overview", "plot_response", "plot_singular_values"]
