"""Expressions as Python text."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Protocol

from ..library.arrays import CONSTANTS
from . import code
from .code import (
    ARRAY,
    ATOM,
    MATRIX,
    SCALAR,
    TEXT,
    UNKNOWN,
    Code,
    Facts,
    is_attribute,
    python_name,
    python_number,
    quoted,
)
from .inference import Callee, between_numbers, by_convention, of_call
from .refusals import Refused, is_refused, refusal
from .scopes import Scope, call_in
from .tree import COMPARISONS, Node

_OPERATORS = {
    "+": ("+", code.SUM),
    "-": ("-", code.SUM),
    "*": ("*", code.PRODUCT),
    "/": ("/", code.PRODUCT),
    "^": ("**", code.POWER),
}
_OPERATORS |= {"&": ("&", code.BIT_AND), "|": ("|", code.BIT_OR)}
_OPERATORS |= {symbol: (symbol.replace("~", "!"), code.COMPARE) for symbol in COMPARISONS}
_BY_NAME = {
    "/": "mrdivide",
    "\\": "mldivide",
    "^": "mpower",
    ".*": "times",
    "./": "rdivide",
    ".^": "power",
}
_BUILT_IN = ("i", "j", "nargin", "nargout", "mfilename")
_TAKE_A_FUNCTION = (
    "feval",
    "cellfun",
    "arrayfun",
    "ode45",
    "ode23",
    "ode113",
    "ode15s",
    "ode23s",
    "fminsearch",
    "str2func",
)
_ONLY_READ_TEXT = (
    "disp",
    "fprintf",
    "error",
    "warning",
    "xlabel",
    "ylabel",
    "title",
    "legend",
    "sdpsettings",
    "load",
    "plot",
)


class Surroundings(Protocol):
    """What an expression needs from its module."""

    def helper(self, name: str) -> str: ...
    def callee(self, name: str, *, wanted: bool = True) -> Callee | None: ...
    def is_left_by_a_script(self, name: str) -> bool: ...
    def location(self) -> str: ...
    def candidates(self, name: Node) -> list[str]: ...


class Expressions:
    def __init__(self, scope: Scope, module: Surroundings) -> None:
        self.scope, self.module = scope, module
        #: The parameters of the anonymous functions that we are in, and what each captures.
        self._lambdas: list[tuple[list[str], dict[str, None]]] = []
        #: What ``end`` stands for: the array, the position and the count.
        self._ends: list[tuple[str, int, int]] = []
        self._known: dict[tuple[Node, int, bool], Code] = {}

    def call(self, helper: str, *arguments: str, facts: Facts = MATRIX) -> Code:
        return Code(f"{self.module.helper(helper)}({', '.join(arguments)})", facts)

    def as_value(self, piece: Code) -> Code:
        return (
            self.call("mat", piece.alone, facts=piece.facts.wrapped())
            if piece.facts.may_be_bare
            else piece
        )

    def is_variable(self, node: Node, *, is_called: bool = False) -> bool:
        if node.kind != "name":
            return False
        scope, name = self.scope, node.word
        if (
            name in scope.possible
            or name in scope.holders
            or any(name in names for names, _ in self._lambdas)
        ):
            return True
        if self.module.callee(name, wanted=False) or (name in _BUILT_IN and not is_called):
            return False
        if not scope.has(name) and not scope.is_function and self.module.is_left_by_a_script(name):
            scope.inherited[name] = None
        return scope.has(name) or name in scope.inherited

    def variable(self, name: str) -> Code:
        scope = self.scope
        if any(name in names for names, _ in self._lambdas):
            return Code(python_name(name), by_convention(name))
        if name in scope.holders:
            return Code(self.shared(name))
        scope.read[name] = None
        if name not in scope.sure:
            scope.need(name)
        for _, captured in self._lambdas:
            captured[name] = None
        facts = (
            Facts(looks_like_matrix=True)
            if name in scope.mutated
            else scope.facts.get(name, UNKNOWN)
        )
        return Code(python_name(name), by_convention(name) if facts == UNKNOWN else facts)

    def shared(self, name: str) -> str:
        holder = self.scope.holders[name]
        return f"{self.module.helper(holder) if holder == 'GLOBAL' else holder}.{python_name(name)}"

    def of(self, node: Node, outputs: int = 1, *, waits: bool = False) -> Code:
        """With `waits`, this is a subscript or plain arithmetic in one, where ``end`` can stay."""
        if (node, outputs, waits) not in self._known:
            self._known[node, outputs, waits] = self._emitted(node, outputs, waits)
        return self._known[node, outputs, waits]

    def _emitted(self, node: Node, outputs: int, waits: bool) -> Code:
        if node.kind in ("binary", "unary", "range", "group", "end"):
            return getattr(self, f"_{node.kind}")(node, waits)
        if node.kind in ("name", "index"):
            return self._applied(node, outputs)
        if node.kind in ("ignored", "targets"):
            raise Refused("~ can stand only for an input or an output")
        return getattr(self, f"_{node.kind}")(node)

    def _refused(self, node: Node) -> Code:
        raise Refused(node.word)

    def _number(self, node: Node) -> Code:
        text = node.word.lower()
        if re.fullmatch("0x[0-9a-f]+|0b[01]+", text):
            return self.call("mat", text, facts=SCALAR)
        if not re.fullmatch(r"[\d.]+([ed][-+]?\d+)?[ij]?", text):
            raise Refused(f"the number {node.word} is not supported")
        text = re.sub(r"^0+(?=\d)", "", text.replace("d", "e"))
        if text[-1] in "ij":
            return self.call("mat", f"{text[:-1]}j", facts=SCALAR)
        # Python would keep a long whole number exact.
        return Code(
            f"{text}.0" if text.isdigit() and len(text) > 15 else text, python_number(float(text))
        )

    def _text(self, node: Node) -> Code:
        return Code(quoted(node.word), TEXT)

    def _string(self, node: Node) -> Code:
        return self.call("string", quoted(node.word), facts=SCALAR)

    def _colon(self, _: Node) -> Code:
        return Code(self.module.helper("ALL"))

    def _end(self, _: Node, waits: bool) -> Code:
        if not self._ends:
            raise Refused("end stands outside an index")
        if waits:
            return Code(self.module.helper("end"), SCALAR)
        array, position, count = self._ends[-1]
        return self.call(
            "last_index", array, *([str(position), str(count)] if count > 1 else []), facts=SCALAR
        )

    def _group(self, node: Node, waits: bool) -> Code:
        inner = self.of(node.parts[0], waits=waits)
        # The author's brackets stay, unless there is nothing for them to hold together.
        return (
            inner
            if inner.level == ATOM
            else Code(f"({inner.text})", inner.facts, is_bracketed=True)
        )

    def _range(self, node: Node, waits: bool) -> Code:
        first, last = node.parts[0], node.parts[-1]
        if len(node.parts) == 2 and last.kind == "text" and first.kind == "group":
            return self.call("tag", self.argument(first), quoted(last.word))
        return self.call("span", *(self.argument(part, waits=waits) for part in node.parts))

    def argument(self, node: Node, *, waits: bool = False) -> str:
        return self.bare(node, waits=waits).text

    def bare(self, node: Node, outputs: int = 1, *, waits: bool = False) -> Code:
        """Without brackets around the whole."""
        while node.kind == "group":
            node = node.parts[0]
        return self.of(node, outputs, waits=waits)

    def _matrix(self, node: Node) -> Code:
        if not node.parts:
            return self.call("empty" if node.kind == "matrix" else "cells")
        if node.kind == "matrix" and len(node.parts) == len(node.parts[0].parts) == 1:
            only = node.parts[0].parts[0]
            if only.kind not in ("braces", "field"):
                return self.of(only)
        rows = [f"[{', '.join(map(self.argument, row.parts))}]" for row in node.parts]
        # A trailing comma makes the formatter keep one row to a line.
        ending = "," if node.parts[0].line != node.parts[-1].line else ""
        return self.call(
            "bmat" if node.kind == "matrix" else "cells",
            f"[{', '.join(rows)}{ending}]" if rows[1:] else rows[0],
        )

    _cell = _matrix

    def _handle(self, node: Node) -> Code:
        if not (callee := self.module.callee(node.word)):
            raise refusal(node.word)
        return self.call("handle", callee.text, facts=UNKNOWN)

    def _lambda(self, node: Node) -> Code:
        names = [p.word if p.kind == "name" else f"_unused{k}" for k, p in enumerate(node.body, 1)]
        captured: dict[str, None] = {}
        self._lambdas.append((names, captured))
        try:
            name, _ = call_in(node.parts[0])
            callee = (
                self.module.callee(name, wanted=False)
                if not self.is_variable(Node("name", name))
                else None
            )
            forwards = (
                callee
                and node.parts[0].kind == "index"
                and (name == "deal" or (callee.is_ours and callee.outputs > 1))
            )
            body = self.argument(node.parts[0])
        finally:
            self._lambdas.pop()
        scope = self.scope
        # MATLAB captures values. Python looks names up late, which shows only if they change.
        changing = [
            python_name(n)
            for n in captured
            if scope.loops
            or n in scope.mutated
            or scope.assignments[n] + (n in scope.parameters) > 1
        ]
        keywords = [f"{name}={name}" for name in changing] + (["nargout"] if forwards else [])
        if forwards:
            body = f"{body[:-1]}{'' if body.endswith('()') else ', '}nargout=nargout)"
        parameters = [*map(python_name, names), *(["*", *keywords] if keywords else [])]
        return self.call("handle", f"lambda {', '.join(parameters)}: {body}", facts=UNKNOWN)

    def subscripts(self, array: str, nodes: list[Node]) -> list[Code]:
        found = []
        for position, node in enumerate(nodes, 1):
            self._ends.append((array, position, len(nodes)))
            try:
                found.append(self.bare(node, waits=True))
            finally:
                self._ends.pop()
        return found

    def _base(self, node: Node) -> str:
        return self.as_value(self.of(node)).within(ATOM)

    def _braces(self, node: Node) -> Code:
        base = self._base(node.parts[0])
        keys = ", ".join(key.text for key in self.subscripts(base, node.parts[1:]))
        return Code(f"{base}.cell[{keys or '()'}]", Facts(looks_like_matrix=True))

    def _field(self, node: Node) -> Code:
        return Code(
            self._base(node.parts[0]) + self.field_step(node.parts[1]),
            by_convention(node.parts[1].word),
        )

    def field_step(self, name: Node, *, as_key: bool = False) -> str:
        if name.kind == "text" and is_attribute(name.word):
            return f".{name.word}"
        key = self.argument(name)
        return f"[{self.call('field_name', key).text if as_key and name.kind != 'text' else key}]"

    def _applied(self, node: Node, outputs: int) -> Code:
        """A variable, an index or a call."""
        head, arguments = (node, None) if node.kind == "name" else (node.parts[0], node.parts[1:])
        is_indexed = any(part.kind == "colon" for part in arguments or ())
        if head.kind == "name" and outputs and (arguments is None or is_indexed):
            self._inherit_if_unknown(head)
        if head.kind == "name" and not self.is_variable(head, is_called=arguments is not None):
            return self._call(head.word, arguments or [], outputs)
        if arguments is None:
            return self.variable(head.word)
        if node.word == "command":
            raise Refused(f"{head.word} is a variable, and is used as a command")
        target = self.as_value(self.of(head))
        pieces = self.subscripts(target.within(ATOM), arguments)
        is_array = target.facts.is_array or head.word in self.scope.mutated
        is_slice = any(part.kind in ("colon", "range") for part in arguments)
        facts = (
            SCALAR
            if is_array and pieces and all(p.facts.is_scalar for p in pieces)
            else Facts(is_array=is_array, looks_like_matrix=is_slice)
        )
        texts = [p.text for p in pieces] + ([f"nargout={outputs}"] if outputs > 1 else [])
        return Code(f"{target.within(ATOM)}({', '.join(texts)})", facts)

    def _inherit_if_unknown(self, node: Node) -> None:
        """In a script, a name that nothing defines, used as a variable is, is the workspace's."""
        is_known = node.word in _BUILT_IN or is_refused(node.word) or self.is_variable(node)
        if not (is_known or self.scope.is_function or self.module.callee(node.word, wanted=False)):
            self.scope.inherited[node.word] = None

    def _special(self, name: str, arguments: list[Node]) -> Code | None:
        """Names that speak of the program itself, and constants."""
        words = [a.word if a.kind in ("text", "string") else None for a in arguments]
        if (
            name == "exist"
            and words[:1] != [None]
            and (words[1:] == ["var"] or (len(words) == 1 and self.scope.has(words[0] or "")))
        ):
            word = words[0] or ""
            if not self.is_variable(Node("name", word)) and not self.scope.has(word):
                return Code("False", python_number(0))
            return self.call("isset", self.variable(word).text, facts=python_number())
        if name == "exist" and words[1:] == ["var"]:
            raise Refused("exist needs the variable's name written out")
        if name == "mfilename":
            location = self.module.location()
            return Code(quoted(location if words else re.split(r"[/\\]", location)[-1]), TEXT)
        if arguments or ((callee := self.module.callee(name, wanted=False)) and callee.is_ours):
            return None
        if name in ("nargin", "nargout") and self.scope.is_function:
            self.scope.read[name] = None
            return Code(name, SCALAR)
        if name in ("true", "false"):
            return Code(name.title(), python_number(float(name == "true")))
        if name in CONSTANTS:
            return Code(
                self.module.helper(name),
                python_number(None if name.lower() == "nan" else CONSTANTS[name]),
            )
        return self.call("mat", "1j", facts=SCALAR) if name in ("i", "j") else None

    def _call(self, name: str, arguments: list[Node], outputs: int) -> Code:
        if special := self._special(name, arguments):
            return special
        if not (callee := self.module.callee(name)):
            raise refusal(name)
        if (
            name in _TAKE_A_FUNCTION
            and arguments
            and arguments[0].kind == "text"
            and self.module.callee(arguments[0].word, wanted=False)
        ):
            arguments = [Node("handle", arguments[0].word), *arguments[1:]]
            if name == "str2func":
                return self.of(arguments[0])
        if name in _ONLY_READ_TEXT and not callee.is_ours:
            arguments = [replace(a, kind="text") if a.kind == "string" else a for a in arguments]
        pieces = [self.bare(argument) for argument in arguments]
        if (
            name in ("feval", "str2func")
            and arguments
            and (names := self.module.candidates(arguments[0]))
        ):
            known = [
                f"{python_name(n)}={found.text}" for n in names if (found := self.module.callee(n))
            ]
            pieces[0] = self.call("by_name", pieces[0].text, *known)
            if name == "str2func":
                return Code(pieces[0].text)
        is_told = outputs > 1 or (outputs == 0 and callee.takes_nargout)
        texts = [piece.text for piece in pieces] + ([f"nargout={outputs}"] if is_told else [])
        return Code(f"{callee.text}({', '.join(texts)})", of_call(name, callee, pieces))

    def _unary(self, node: Node, _: bool) -> Code:
        operand = self.of(node.parts[0])
        facts = operand.facts
        is_number = facts.is_scalar and not facts.may_be_text
        if node.word == ".'":
            return self.call("transpose", operand.text, facts=facts.wrapped())
        if node.word == "+" or (node.word == "'" and facts.constant is not None):
            return operand
        if node.word == "~" and is_number and facts.may_be_number:
            return Code(f"not {operand.within(code.NOT)}", python_number(), code.NOT)
        if node.word == "-" and not facts.may_be_text:
            constant = None if facts.constant is None else -facts.constant
            return Code(
                f"-{operand.within(code.SIGN)}", replace(facts, constant=constant), code.SIGN
            )
        operand = self.as_value(operand)
        if node.word == "'":
            return Code(
                f"{operand.within(ATOM)}.T",
                replace(operand.facts, looks_like_matrix=not facts.is_scalar),
            )
        return Code(f"{node.word}{operand.within(code.SIGN)}", operand.facts, code.SIGN)

    def condition(self, node: Node) -> Code:
        """An expression of which only the truth is needed."""
        while node.kind == "group":
            node = node.parts[0]
        if node.kind == "unary" and node.word == "~" and self.of(node.parts[0]).facts.is_scalar:
            return Code(
                f"not {self.condition(node.parts[0]).within(code.NOT)}", python_number(), code.NOT
            )
        if node.kind == "binary" and node.word in ("&&", "||", "&", "|"):
            left, right = map(self.condition, node.parts)
            # In a condition, & and | too stop early at a scalar.
            if len(node.word) == 2 or (
                left.facts.is_scalar and (node.word == "&" or right.facts.is_scalar)
            ):
                word, level = ("and", code.AND) if "&" in node.word else ("or", code.OR)
                facts = python_number() if len(node.word) == 2 or right.facts.is_scalar else UNKNOWN
                return Code(f"{left.within(level)} {word} {right.within(level)}", facts, level)
        return self.of(node)

    def _binary(self, node: Node, waits: bool) -> Code:
        symbol, (first, second) = node.word, node.parts
        if symbol in ("&&", "||"):
            return self.call("truth", self.condition(node).text, facts=python_number())
        if symbol in COMPARISONS[:4] and first.kind == "binary" and first.word in COMPARISONS[:4]:
            a, b, c = map(self.argument, (*first.parts, second))
            return self.call("chained", a, quoted(first.word), b, quoted(symbol), c)
        waits = waits and (
            symbol in ("+", "-")
            or (symbol in ("*", "/") and all(p.kind in ("number", "end") for p in node.parts))
        )
        left, right = self.of(first, waits=waits), self.of(second, waits=waits)
        scalars = left.facts.is_scalar, right.facts.is_scalar
        if symbol == ".\\" or (symbol == "\\" and scalars[0]):
            symbol, left, right, scalars = "./", right, left, (scalars[1], scalars[0])
        if {".*": any(scalars), "./": scalars[1], ".^": all(scalars)}.get(symbol):
            symbol = symbol[1:]
        matrices = [
            side.facts.looks_like_matrix and not side.facts.is_scalar for side in (left, right)
        ]
        facts = SCALAR if all(scalars) else replace(ARRAY, looks_like_matrix=any(matrices))
        # Python's / and ** mean the same on values, but a reader would take them entry by entry.
        if symbol not in _OPERATORS or {"/": matrices[1], "^": any(matrices)}.get(symbol):
            return self.call(_BY_NAME[symbol], left.alone, right.alone, facts=facts)
        python, level = _OPERATORS[symbol]
        python = "@" if symbol == "*" and any(matrices) and not any(scalars) else python
        if left.facts.may_be_bare and right.facts.may_be_bare:
            if bare := between_numbers(python, left.facts, right.facts):
                facts = (
                    bare
                    if all(scalars)
                    else replace(bare, is_scalar=False, looks_like_matrix=any(matrices))
                )
            else:
                left = self.as_value(left)
        # Python chains comparisons, and groups powers from the right.
        own = level + 1 if level in (code.COMPARE, code.POWER) else level
        theirs = code.SIGN if level == code.POWER else level + 1
        return Code(f"{left.within(own)} {python} {right.within(theirs)}", facts, level)
