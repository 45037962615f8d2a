"""Our own syntax tree, from tree-sitter's, whose operators we group again by MATLAB's rules."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .source import MAX_LOOPS, MAX_NESTING, MAX_OPERATORS, Source, parsed

_OPERATORS = (
    "binary_operator",
    "unary_operator",
    "postfix_operator",
    "not_operator",
    "comparison_operator",
    "boolean_operator",
    "range",
)
COMPARISONS = ("<", "<=", ">", ">=", "==", "~=")
#: From the loosest. Signs and powers bind more tightly still.
_LEVELS = [
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    COMPARISONS,
    (":",),
    ("+", "-"),
    ("*", "/", "\\", ".*", "./", ".\\"),
]
_LEVEL = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols}
_ASIDES = ("comment", "line_continuation")


@dataclass(eq=False)
class Node:
    """An expression or a statement.

    An "index", "braces" or "field" has what it applies to as its first part. A clause has its
    condition as its part, and a statement with clauses has them as its body.
    """

    kind: str
    word: str = ""
    parts: list[Node] = field(default_factory=list)
    body: list[Node] = field(default_factory=list)
    line: int = 0
    last_line: int = 0
    is_shown: bool = False
    #: The comment at the end of its first line.
    remark: str = ""

    def walk(self) -> Iterator[Node]:
        """In the order of the source, but not into functions."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            if node.kind != "function" or node is self:
                waiting += reversed([*node.parts, *node.body])

    @property
    def root(self) -> Node:
        node = self
        while node.kind in ("index", "braces", "field"):
            node = node.parts[0]
        return node


def _text(node: Any) -> str:
    return node.text.decode()


def _named(node: Any) -> list[Any]:
    return [child for child in node.named_children if child.type not in _ASIDES]


def _follows_a_dot(symbol: Any, tokens: deque[Any]) -> bool:
    """In ``1./x`` the dot is the operator's, where tree-sitter gives it to the number."""
    is_dotted = (
        isinstance(tokens[-1], Node) and tokens[-1].kind == "number" and tokens[-1].word[-1] == "."
    )
    return is_dotted and symbol.prev_sibling.end_byte == symbol.start_byte


class _Builder:
    def __init__(self, source: Source) -> None:
        self.source, self.depth, self.loops = source, 0, 0
        #: Comments from inside the statement being read.
        self.asides: list[str] = []

    def _deeper(self, node: Any, build: Any) -> Any:
        self.depth += 1
        if self.depth > 2 * MAX_NESTING:
            raise self.source.error(
                node.start_point[0] + 1, f"this is nested past the limit of {MAX_NESTING}."
            )
        found = build(node)
        self.depth -= 1
        return found

    def expression(self, node: Any) -> Node:
        return self._deeper(node, self._expression)

    def _expression(self, node: Any) -> Node:
        kind, text = node.type, _text(node) if node.child_count < 4 or node.type == "string" else ""
        self.asides += [_text(child) for child in node.children if child.type == "comment"]
        if kind.startswith("_") and len(_named(node)) == 1:
            return self._expression(_named(node)[0])
        if kind in _OPERATORS:
            return self._binary(self._tokens(node), 0)
        if kind in ("identifier", "number"):
            return Node("end") if text == "end" else Node(kind.replace("identifier", "name"), text)
        if kind == "string":
            return Node(
                "text" if text[0] == "'" else "string", text[1:-1].replace(text[0] * 2, text[0])
            )
        if kind in ("matrix", "cell"):
            rows = [
                Node("row", parts=self._all(row), line=row.start_point[0]) for row in _named(node)
            ]
            return Node(kind, parts=[row for row in rows if row.parts])
        if kind in ("function_call", "field_expression"):
            return self._chain(node, None)
        if kind == "lambda":
            *names, value = _named(node)
            return Node(
                "lambda", parts=[self.expression(value)], body=self._all(names[0]) if names else []
            )
        if kind == "handle_operator":
            return Node("handle", _text(node)[1:].strip())
        if kind in ("parenthesis", "multioutput_variable"):
            return Node("group" if kind == "parenthesis" else "targets", parts=self._all(node))
        simple = {"spread_operator": "colon", "end_keyword": "end", "ignored_argument": "ignored"}
        return (
            Node(simple[kind])
            if kind in simple
            else Node("refused", f"{kind.replace('_', ' ')} is not supported")
        )

    def _all(self, node: Any) -> list[Node]:
        self.asides += [_text(child) for child in node.children if child.type == "comment"]
        return [self.expression(child) for child in _named(node)]

    def _chain(self, node: Any, base: Node | None) -> Node:
        """`node` applied to `base`, of which it is a field."""
        if node.type == "field_expression":
            for part in _named(node):
                base = self._deeper(part, lambda inner, base=base: self._chain(inner, base))
            assert base is not None
            return base
        if node.type == "function_call":
            head, *rest = _named(node)
            kind = "braces" if node.children[-1].type == "}" else "index"
            target, arguments = self._deeper(head, lambda inner: self._chain(inner, base)), []
            for group in rest:
                if group.type != "arguments":
                    return Node("refused", "calls of a superclass are not supported")
                arguments = self._all(group)
                # name=value stands for 'name', value.
                for k, child in enumerate(_named(group)):
                    if child.next_sibling is not None and child.next_sibling.type == "=":
                        arguments[k] = Node("text", _text(child))
            return Node(kind, parts=[target, *arguments])
        if base is None:
            return self.expression(node)
        name = self._all(node)[0] if node.type == "indirect_access" else Node("text", _text(node))
        return Node("field", parts=[base, name])

    def _tokens(self, node: Any) -> deque[Any]:
        tokens: deque[Any] = deque()
        waiting = [node]
        while waiting:
            item = waiting.pop()
            if item.type in _OPERATORS:
                waiting += reversed(item.children)
            elif item.type == "comment":
                self.asides.append(_text(item))
            elif item.type in ("*", "/", "\\", "^", "'") and _follows_a_dot(item, tokens):
                tokens.append(f".{item.type}")
            elif item.type != "line_continuation":
                tokens.append(
                    self.expression(item) if item.is_named else _text(item).replace("!", "~")
                )
            if len(tokens) > 2 * MAX_OPERATORS or len(waiting) > 2 * MAX_OPERATORS:
                raise self.source.error(
                    node.start_point[0] + 1,
                    f"this expression is past the limit of {MAX_OPERATORS} operators.",
                )
        return tokens

    def _binary(self, tokens: deque[Any], least: int) -> Node:
        left = self._signed(tokens, self._power)
        while tokens and (level := _LEVEL.get(tokens[0], -1)) >= least:
            symbol, right = tokens.popleft(), self._binary(tokens, level + 1)
            if symbol != ":":
                left = Node("binary", symbol, [left, right])
            elif left.kind == "range" and len(left.parts) == 2:
                left.parts.append(right)
            else:
                left = Node("range", parts=[left, right])
        return left

    def _signed(self, tokens: deque[Any], operand: Any) -> Node:
        signs = []
        while isinstance(tokens[0], str):
            signs.append(tokens.popleft())
        found = operand(tokens)
        for sign in reversed(signs):
            found = Node("unary", sign, [found])
        return found

    def _power(self, tokens: deque[Any]) -> Node:
        left = tokens.popleft()
        while tokens and tokens[0] in ("'", ".'", "^", ".^"):
            if "^" in (symbol := tokens.popleft()):
                left = Node("binary", symbol, [left, self._signed(tokens, deque.popleft)])
            else:
                left = Node("unary", symbol, [left])
        return left

    def block(self, children: list[Any], owner: Node) -> list[Node]:
        """Statements, comments and blank lines. A comment on its first line goes to the `owner`."""
        found: list[Node] = []
        previous, waiting = owner, deque(children)
        while waiting:
            child = waiting.popleft()
            line = child.start_point[0] + 1
            if child.type == "block":
                waiting.extendleft(reversed(child.children))
            elif child.type == "comment":
                found += self._comments(_text(child), line, previous)
            elif child.type == ";":
                previous.is_shown = False
            elif child.is_named and child.type != "line_continuation":
                self.asides = []
                previous = self._deeper(child, self._statement)
                previous.line, previous.last_line = (
                    line,
                    child.end_point[0] + (1 if child.end_point[1] else 0),
                )
                if not previous.body:
                    found += [
                        c
                        for text in dict.fromkeys(self.asides)
                        for c in self._comments(text, line, Node(""))
                    ]
                found.append(previous)
        return found

    def _comments(self, text: str, line: int, previous: Node) -> list[Node]:
        lines = [
            re.sub(r"^\s*%(?!%)", "", part, count=1).rstrip() for part in text.rstrip().split("\n")
        ]
        found = [
            Node("comment", words, line=line + k, last_line=line + k)
            for k, words in enumerate(lines)
        ]
        if line in (previous.line, previous.last_line) and not previous.remark:
            previous.remark = found.pop(0).word
        return [
            node
            for node in found
            if node.word not in ("{", "}") and (node.word or self.source.at(node.line))
        ]

    def _clause(self, node: Any, kind: str, heads: int) -> Node:
        """The first `heads` children are expressions; the rest, up to a clause, are its body."""
        clause = Node(
            kind,
            line=node.start_point[0] + 1,
            parts=[self.expression(c) for c in _named(node)[:heads]],
        )
        start = node.children.index(_named(node)[heads - 1]) + 1 if heads else 1
        clause.body = self.block(
            [c for c in node.children[start:] if not c.type.endswith("_clause")], clause
        )
        return clause

    def _clauses(self, node: Any) -> Node:
        kind, clauses = node.type.removesuffix("_statement"), []
        for part in [node, *(child for child in node.children if child.type.endswith("_clause"))]:
            word = part.children[0].type
            is_named = word == "catch" and [c.type for c in _named(part)[:1]] == ["identifier"]
            clauses.append(
                self._clause(
                    part, word, 1 if word in ("if", "elseif", "switch", "case") or is_named else 0
                )
            )
            # A comment between two clauses belongs to the one before it.
            following = part.next_sibling if part is not node else None
            if following is not None and following.type == "comment":
                moved = self._comments(_text(following), following.start_point[0] + 1, Node(""))
                clauses[0].body = [
                    n
                    for n in clauses[0].body
                    if n.kind != "comment" or n.line not in {m.line for m in moved}
                ]
                clauses[-1].body += moved
        return Node(f"{kind}_chain", body=clauses)

    def _loop(self, node: Any) -> Node:
        if node.type == "while_statement":
            return self._clause(node, "while", 1)
        iterator = next(child for child in node.children if child.type == "iterator")
        loop = Node("for", parts=self._all(iterator), line=node.start_point[0] + 1)
        loop.body = self.block([c for c in node.children if c.type in ("block", "comment")], loop)
        return loop

    def _function(self, node: Any) -> Node:
        groups = {child.type: child for child in node.children}
        outputs = self._all(groups["function_output"]) if "function_output" in groups else []
        outputs = outputs[0].parts if outputs and outputs[0].kind == "targets" else outputs
        inputs = self._all(groups["function_arguments"]) if "function_arguments" in groups else []
        function = Node(
            "function", _text(node.child_by_field_name("name")), line=node.start_point[0] + 1
        )
        function.parts = [Node("inputs", parts=inputs), Node("targets", parts=outputs)]
        function.body = self.block(
            [c for c in node.children if c.type in ("block", "comment", "arguments_statement")],
            function,
        )
        return function

    def _statement(self, node: Any) -> Node:
        kind = node.type
        if kind in ("for_statement", "while_statement", "try_statement"):
            self.loops += 1
            if self.loops > MAX_LOOPS:
                raise self.source.error(
                    node.start_point[0] + 1, f"loops are nested past the limit of {MAX_LOOPS}."
                )
            found = self._clauses(node) if kind == "try_statement" else self._loop(node)
            self.loops -= 1
            return found
        if kind in ("if_statement", "switch_statement"):
            return self._clauses(node)
        if kind == "function_definition":
            return self._function(node)
        if kind in ("break_statement", "continue_statement", "return_statement"):
            return Node(kind.removesuffix("_statement"))
        if kind in ("global_operator", "persistent_operator"):
            return Node(kind.removesuffix("_operator"), parts=self._all(node))
        if kind == "assignment":
            target, value = self._all(node)
            targets = target.parts if target.kind == "targets" else [target]
            return Node("assign", parts=[value, *targets], is_shown=True)
        if kind == "command":
            return _command([_text(child) for child in _named(node)])
        if kind in ("class_definition", "arguments_statement"):
            reason = (
                "classdef is not supported"
                if kind == "class_definition"
                else "an arguments block is not supported"
            )
            return Node("evaluate", parts=[Node("refused", reason)])
        return Node("evaluate", parts=[self.expression(node)], is_shown=True)


def _command(words: list[str]) -> Node:
    """``hold on`` is ``hold('on')``."""
    name, *arguments = words
    if name.startswith("!"):
        return Node("evaluate", parts=[Node("refused", "it calls the shell")])
    texts = [
        Node("text", re.sub(r"'((?:[^']|'')*)'", lambda m: m[1].replace("''", "'"), word))
        for word in arguments
    ]
    call = Node("index", "command", [Node("name", name), *texts]) if texts else Node("name", name)
    return Node("evaluate", parts=[call], is_shown=True)


def tree_of(source: Source) -> Node:
    file = Node("file")
    file.body = _Builder(source).block(parsed(source).children, file)
    return file
