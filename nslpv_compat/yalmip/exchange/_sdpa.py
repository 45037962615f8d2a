"""SDPA's sparse text format: minimise c'y with F1 y1 + ... + Fm ym - F0 >= 0."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...lmi.conic import Cones, ConicForm
from ...lmi.constraints import Cone

_MOST_ENTRIES = 10**8
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?$")


def sdpa_text(form: ConicForm) -> str:
    """The format has only linear rows and matrix blocks, so an equation becomes two rows."""
    data = sparse.hstack([sparse.csr_array(-form.offset[:, None]), form.matrix], format="csr")
    linear = sparse.vstack([data[: form.K.f + form.K.l], -data[: form.K.f]], format="coo")
    blocks: list[tuple[Any, ...]] = (
        [(-linear.shape[0], linear.col, linear.row, linear.row, linear.data)]
        if linear.shape[0]
        else []
    )
    for cone, rows, (size, _) in form.K.parts():
        if cone is Cone.SEMIDEFINITE:
            part = data[rows].tocoo()
            i, j = np.divmod(part.row, size)
            blocks.append((size, *(values[i <= j] for values in (part.col, i, j, part.data))))
        elif cone is Cone.SECOND_ORDER:
            part = data[[rows.start] * size + list(range(rows.start + 1, rows.stop))].tocoo()
            i, j = np.r_[0:size, [0] * (size - 1)].astype(int), np.r_[0:size, 1:size]
            blocks.append((size, part.col, i[part.row], j[part.row], part.data))
    lines = [f'"The objective has the constant {form.f!r}.', str(form.c.size), str(len(blocks))]
    lines += [" ".join(str(size) for size, *_ in blocks), " ".join(map(repr, form.c.tolist()))]
    records = [
        (matrix, number, i + 1, j + 1, value)
        for number, (_, *columns) in enumerate(blocks, start=1)
        for matrix, i, j, value in zip(*(column.tolist() for column in columns), strict=True)
    ]
    return "\n".join(lines + [" ".join(map(repr, record)) for record in sorted(records)]) + "\n"


def _rows_of_numbers(text: str) -> Iterator[tuple[int, list[float]]]:
    """Each line's leading numbers. Brackets and commas are decoration, and words begin a remark."""
    for line_number, line in enumerate(text.splitlines(), start=1):
        numbers = []
        for word in re.sub(r"[{}(),=]", " ", line).split():
            if not _NUMBER.match(word):
                break
            numbers.append(float(word.lower().replace("d", "e")))
        if numbers:
            yield line_number, numbers
        elif line.strip(" \t{}(),") and line.lstrip()[0] not in '"*':
            raise InputError(
                f'Line {line_number} is neither numbers nor a comment, which starts with " or *.'
            )


def read_sdpa(text: str) -> ConicForm:
    lines = _rows_of_numbers(text)

    def take(count: int, what: str, whole: bool = True) -> list[float]:
        values: list[float] = []
        while len(values) < count:
            if (found := next(lines, None)) is None:
                raise InputError(
                    f"The file ends before {what}; it is cut short, or not in SDPA's sparse format."
                )
            values += found[1]
            if (
                len(values) > count
                or not np.isfinite(values).all()
                or (whole and any(v != int(v) for v in values))
            ):
                raise InputError(
                    f"Line {found[0]} does not fit {what}: "
                    f"expected {count} {'whole ' if whole else ''}numbers in all."
                )
        return values

    count, blocks = (
        int(take(1, what)[0]) for what in ("the number of variables", "the number of blocks")
    )
    sizes = [int(size) for size in take(blocks, "the block sizes")]
    if (
        min(count, blocks) < 1
        or 0 in sizes
        or sum(n * n if n > 0 else -n for n in sizes) > _MOST_ENTRIES
    ):
        raise InputError(
            "The counts must be above 0, "
            f"and the blocks hold at most {_MOST_ENTRIES:.0e} entries in all."
        )
    c = np.array(take(count, "the objective", whole=False))
    linear = -sum(size for size in sizes if size < 0) + sizes.count(1)
    starts, used = [], [0, linear]
    for size in sizes:
        starts.append(used[size > 1])
        used[size > 1] += size * size if size > 1 else abs(size)
    found: dict[tuple[int, int], float] = {}
    for line_number, numbers in lines:
        matrix, block, i, j = (
            int(v) if np.isfinite(v) and v == int(v) else -1 for v in [*numbers, -1, -1, -1][:4]
        )
        size = sizes[block - 1] if 1 <= block <= blocks else 0
        inside = (
            0 <= matrix <= count
            and 1 <= min(i, j)
            and max(i, j) <= abs(size)
            and (size > 0 or i == j)
        )
        if len(numbers) != 5 or not inside or not np.isfinite(numbers[4]):
            raise InputError(
                f"Line {line_number} is no entry of this problem: expected matrix, block, "
                "row, column and value, within the sizes declared."
            )
        for place in {(i - 1) * size + j - 1, (j - 1) * size + i - 1} if size > 1 else {i - 1}:
            if found.setdefault((starts[block - 1] + place, matrix), numbers[4]) != numbers[4]:
                raise InputError(f"Line {line_number} gives an entry a second, different value.")
    places = np.array(list(found), np.intp).reshape(-1, 2).T
    data = sparse.csc_array(
        (list(found.values()), tuple(places)), (used[1], count + 1), dtype=float
    )
    constant = re.search(r"The objective has the constant (-?[\d.]+(e[+-]?\d+)?)\.\s", text)
    K = Cones(l=linear, s=tuple(size for size in sizes if size > 1))
    return ConicForm(
        data[:, 1:].tocsr(),
        -data[:, [0]].toarray().ravel(),
        c,
        float(constant[1]) if constant else 0.0,
        K,
        np.arange(count),
    )
