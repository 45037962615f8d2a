"""Dense state-space numerics, in continuous and discrete time. Plain arrays go in and out.

Solvers here only propose: what a bound or a verdict rests on is checked in `enclosure` or `exact`.
"""

__all__: list[str] = []
