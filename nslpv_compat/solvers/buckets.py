"""Which shapes to pad to a common one, so that a single NumPy call serves them all."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

Shape = tuple[int, int]


def buckets(
    counts: Mapping[Shape, int], work: Callable[[int, int], float], overhead: float
) -> Iterator[list[Shape]]:
    """Group shapes while the work wasted on padding is less than one more group's `overhead`."""
    bucket: list[Shape] = []
    for shape in sorted(counts):
        widest = max(width for _, width in [*bucket, shape])
        waste = sum(counts[s] * (work(shape[0], widest) - work(*s)) for s in [*bucket, shape])
        if bucket and waste > overhead:
            yield bucket
            bucket = []
        bucket.append(shape)
    if bucket:
        yield bucket
