"""Octave's text format, which its plain ``save`` writes whatever the file is called."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Container
from typing import Any

import numpy as np

from .limits import MAX_DIMENSIONS, Budget, Refusal, check_depth, checked_shape
from .objects import UnreadObject
from .values import cell_array, is_cell, scalar_struct, sparse_matrix, struct_array

_NAME = re.compile(rb"(?:^|\r)[ \t]*[#%] *name: *\S", re.MULTILINE)
_KEYWORD = re.compile(rb"\s*[#%] *([a-z_]+):([^\n]*)\n")
_COMMENT = re.compile(rb"\s*[#%](?! *(?:name|type):)[^\n]*")
_NUMBERS = re.compile(rb"[^#%]*")
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_LINE_END = re.compile(rb"[ \t]*\n")
_SPACE = re.compile(rb"\s*")
_DENSE = re.compile(r"(float |bool |u?int(?:8|16|32|64) )?(complex )?(scalar|(diagonal )?matrix)")
_ALIASES = {"bool": "bool scalar", "null_matrix": "matrix", "double_range": "range"}


def as_utf8(data: bytes) -> bytes:
    """Undo what an editor, or a transfer in text mode, does to a file."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    ending = re.search(rb"\r*\n|\r", data[:65536])
    return data.replace(ending[0], b"\n") if ending and ending[0] != b"\n" else data


def is_octave_text(head: bytes) -> bool:
    text = as_utf8(head)
    return text.startswith(b"# Created by Octave") or bool(b"\0" not in text and _NAME.search(text))


def _decoded(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")  # Octave on Windows used the code page.


class _Parser:
    def __init__(self, data: bytes) -> None:
        self.data, self.at, self.budget, self.variable = data, 0, Budget(len(data)), ""

    def error(self, what: str) -> Refusal:
        line = self.data.count(b"\n", 0, self.at) + 1
        within = f", in the variable {self.variable}" if self.variable else ""
        return Refusal(
            f"this Octave text file is truncated or damaged near line {line}{within}: {what}. "
            "Save it again, with save -v7."
        )

    def match(self, pattern: re.Pattern[bytes]) -> Any:
        if found := pattern.match(self.data, self.at):
            self.at = found.end()
        return found

    def optional(self, keyword: str) -> str | None:
        found = _KEYWORD.match(self.data, self.at)
        if not found or found[1].decode() != keyword:
            return None
        self.at = found.end()
        return _decoded(found[2]).strip()

    def required(self, keyword: str) -> str:
        if (value := self.optional(keyword)) is None:
            raise self.error(f"expected '# {keyword}:'")
        return value

    def whole(self, word: str) -> int:
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise self.error(f"{word[:30]!r} is not a size")
        return int(word)

    def count(self, keyword: str) -> int:
        return self.whole(self.required(keyword))

    def shape(self) -> tuple[tuple[int, ...], bool]:
        """The size, and whether the entries follow row by row."""
        if (dimensions := self.optional("ndims")) is None:
            return checked_shape((self.count("rows"), self.count("columns"))), True
        sizes = _decoded(self.match(_LINE)[1]).split(maxsplit=MAX_DIMENSIONS + 1)
        if len(sizes) != self.whole(dimensions) or len(sizes) < 2:
            raise self.error(f"expected {dimensions} sizes")
        return checked_shape(map(self.whole, sizes)), False

    def numbers(self, count: int, dtype: Any = float, pairs: bool = False) -> Any:
        self.budget.take(count * np.dtype(dtype).itemsize)
        start, block = self.at, self.match(_NUMBERS)[0]
        cut = (
            self.at == len(self.data) and block.strip() and not block.rstrip(b" \t").endswith(b"\n")
        )
        end, self.at = self.at, start
        words = (block.translate(bytes.maketrans(b"(,)", b"   ")) if pairs else block).split()
        if len(words) != count:
            raise self.error(f"expected {count} numbers, and found {len(words)}")
        if cut:
            raise self.error("the last number may be cut short, as no line break follows it")
        convert, values = int if np.dtype(dtype).kind in "iu" else float, []
        try:
            for word in words:
                values.append(math.nan if word == b"NA" else convert(word.replace(b"_", b"?")))
            with np.errstate(over="ignore"):
                array = np.array(values, dtype)
        except (ValueError, OverflowError):
            wrong = repr(_decoded(words[len(values)][:30])) if len(values) < count else "an entry"
            raise self.error(f"{wrong} is not a number of this type") from None
        self.at = end
        return array

    def named(self, depth: int) -> tuple[str, Any]:
        check_depth(depth)
        while self.match(_COMMENT):
            pass
        name = self.required("name")
        self.variable = self.variable if depth else name
        kind = self.required("type").removeprefix("global ")
        kind = _ALIASES.get(kind, kind)
        if dense := _DENSE.fullmatch(kind):
            return name, self.dense(*dense.groups())
        if kind.removeprefix("null_") in ("string", "sq_string"):
            return name, self.text()
        if kind in ("sparse matrix", "sparse complex matrix", "sparse bool matrix"):
            return name, self.sparse(kind)
        readers = {
            "cell": lambda: self.cell(depth),
            "scalar struct": lambda: self.scalar_struct(depth),
            "struct": lambda: self.struct(self.shape()[0], depth),
            "class": lambda: self.instance(depth),
            "function handle": lambda: self.function(depth),
            "lazy_index": lambda: self.named(depth + 1)[1],
            "range": self.range,
            "permutation matrix": self.permutation,
        }
        if kind not in readers:
            raise Refusal(
                f"the variable {self.variable} holds Octave's type {kind[:40]!r}, which we do not "
                "read. Save the model without it."
            )
        return name, readers[kind]()

    def entries(self, count: int, depth: int) -> list[tuple[str, Any]]:
        self.budget.take(values=count)
        return [self.named(depth + 1) for _ in range(count)]

    def dense(self, prefix: str | None, pairs: str | None, form: str, diagonal: str | None) -> Any:
        shape, by_rows = ((1, 1), True) if form == "scalar" else self.shape()
        word = (prefix or "").strip()
        dtype = np.dtype({"": "f8", "float": "f4"}.get(word, word))
        if (pairs and dtype.kind != "f") or (diagonal and len(shape) > 2):
            raise self.error("Octave has no such type")
        count = min(shape) if diagonal else math.prod(shape)
        self.budget.take(math.prod(shape) * 16 if diagonal else 0)
        values = self.numbers(count * (2 if pairs else 1), dtype, bool(pairs))
        values = values.view(np.result_type(dtype, "c8")) if pairs else values
        if not diagonal:
            return values.reshape(shape, order="C" if by_rows else "F")
        matrix = np.zeros(shape, values.dtype)
        matrix[np.diag_indices(count)] = values
        return matrix

    def characters(self, length: int) -> bytes:
        self.budget.take(4 * length)
        start, end = self.at, self.at + length
        content = self.data[start:end]
        recoded = content.endswith(b"\n") and _decoded(content).encode() != content
        if not recoded and (rest := _LINE_END.match(self.data, min(end, len(self.data)))):
            self.at = rest.end()
            return content
        # An editor has trimmed or re-encoded the line, so its length in bytes is out of date.
        if (end := self.data.find(b"\n", start)) < 0:
            raise self.error("text ends early")
        self.at = end + 1
        return self.data[start:end]

    def text(self) -> Any:
        if (rows := self.optional("elements")) is None:
            shape = self.shape()[0]
            codes = np.frombuffer(self.characters(math.prod(shape)), np.uint8)
            if codes.size != math.prod(shape):
                raise self.error("text is not of its declared size")
            if not codes.size:
                return np.zeros(0, "U1")
            table = codes.reshape(shape, order="F").reshape(-1, shape[-1])
            return np.array([_decoded(row.tobytes()) for row in table]).reshape(shape[:-1])
        self.budget.take(values=self.whole(rows))
        lines = [_decoded(self.characters(self.count("length"))) for _ in range(int(rows))]
        self.budget.take(4 * len(lines) * max(map(len, lines), default=0))
        return np.array(lines if any(lines) else [], str)

    def indices(self, values: Any, size: int) -> Any:
        if not ((values >= 1) & (values <= size) & (values == np.floor(values))).all():
            raise self.error(f"an index is not one of 1 to {size}")
        return values.astype(np.int64) - 1

    def sparse(self, kind: str) -> Any:
        from scipy.sparse import coo_array

        stored, rows, columns = self.count("nnz"), self.count("rows"), self.count("columns")
        self.budget.take(8 * columns)
        width = 4 if "complex" in kind else 3
        table = self.numbers(stored * width, pairs=width == 4).reshape(stored, width)
        data = table[:, 2:].copy().view(complex if width == 4 else float).ravel()
        at = self.indices(table[:, 0], rows), self.indices(table[:, 1], columns)
        return sparse_matrix(coo_array((data, at), (rows, columns)), "bool" in kind)

    def range(self) -> Any:
        self.match(_COMMENT)
        first, last, step = self.numbers(3).tolist()
        if not step:  # Octave then writes the number of entries in place of the limit.
            span = last - 1
        else:
            span = (last - first) / step
            span += 3 * math.ulp(max(abs(first), abs(last))) / abs(step)
        if not math.isfinite(span + step + first):
            raise self.error("a range is not finite")
        count = max(math.floor(span) + 1, 0)
        self.budget.take(8 * count)
        with np.errstate(over="ignore"):
            values = first + step * np.arange(count)
        return (values.clip(min(first, last), max(first, last)) if step else values)[None]

    def permutation(self) -> Any:
        size, by_columns = self.count("size"), self.required("orient") == "c"
        self.budget.take(8 * size**2)
        order = self.indices(self.numbers(size), size)
        matrix = np.zeros((size, size))
        matrix[np.arange(size), order] = 1
        return matrix.T if by_columns else matrix

    def cell(self, depth: int) -> Any:
        shape = self.shape()[0]
        entries = self.entries(math.prod(shape), depth)
        if any(name != "<cell-element>" for name, _ in entries):
            raise self.error("a cell has fewer entries than its size says")
        return cell_array([value for _, value in entries], shape)

    def fields(self, depth: int) -> dict[str, Any]:
        fields = dict(self.entries(self.count("length"), depth))
        if "" in fields:
            raise self.error("a field has no name")
        return fields

    def scalar_struct(self, depth: int) -> Any:
        self.shape()
        return scalar_struct(self.fields(depth))

    def struct(self, shape: tuple[int, ...] | None, depth: int) -> Any:
        columns = self.fields(depth)
        if shape is None:
            shape = getattr(next(iter(columns.values()), None), "shape", (1, 1))
        if not all(is_cell(column) and column.shape == shape for column in columns.values()):
            raise self.error("the fields of a struct array are not of its size")
        return struct_array(columns, shape)

    def instance(self, depth: int) -> Any:
        from scipy.io.matlab import MatlabObject

        classname = self.required("classname")
        return MatlabObject(self.struct(None, depth), classname)

    def function(self, depth: int) -> UnreadObject:
        while any(self.optional(key) is not None for key in ("octaveroot", "path", "subtype")):
            pass
        if self.match(_LINE)[1].strip() == b"@<anonymous>":
            self.match(_LINE)
            self.entries(self.whole(self.optional("length") or "0"), depth)
        return UnreadObject("function_handle", "it is code, not data")


def read_octave(data: bytes, wanted: Container[str] | None = None) -> dict[str, Any]:
    parser = _Parser(as_utf8(data).rstrip(b"\x1a\0"))
    variables: dict[str, Any] = {}
    if first := _NAME.search(parser.data):
        parser.at = first.start()
    while True:
        while parser.match(_COMMENT):
            pass
        if parser.match(_SPACE).end() == len(parser.data):
            return variables
        parser.budget.take(values=1)
        name, value = parser.named(0)
        if name == "<cell-element>":
            raise parser.error("a cell has more entries than its size says")
        if wanted is None or name in wanted:
            variables[name] = value
