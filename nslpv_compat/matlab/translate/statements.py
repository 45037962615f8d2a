"""Statements as lines of Python."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

from ..values.calling import GRAPHIC, OR_SHOWN
from . import code
from .code import ARRAY, SCALAR, UNKNOWN, Code, comment, python_name, quoted
from .expressions import Expressions, Surroundings
from .refusals import Refused
from .scopes import Scope, call_in, targets_of
from .tree import COMPARISONS, Node

INDENT = "    "


class Line(NamedTuple):
    text: str
    #: Where in the .m file it comes from.
    origin: int = 0


class ScriptCall(NamedTuple):
    text: str
    inputs: list[str]
    outputs: list[str]
    clears: bool


class Context(Surroundings, Protocol):
    """What a statement needs from its module."""

    def script_call(self, statement: Node, scope: Scope) -> ScriptCall | None: ...
    def loaded_names(self, statement: Node) -> list[str] | None: ...
    def refuse(self, statement: Node, reason: str) -> str: ...


def indented(lines: list[Line]) -> list[Line]:
    if all(line.text[:1] in ("", "#") for line in lines):
        lines = [*lines, Line("pass")]
    return [line._replace(text=INDENT + line.text if line.text else "") for line in lines]


def _remarked(lines: list[Line], node: Node) -> list[Line]:
    if not node.remark.strip() or comment(node.remark) == "#":
        return lines
    if not lines or len(lines[0].text) + len(node.remark) > 80:
        # After a long line, a comment would make the formatter break the code up.
        return [Line(comment(node.remark)), *lines]
    return [lines[0]._replace(text=f"{lines[0].text}  {comment(node.remark)}"), *lines[1:]]


class Statements:
    def __init__(
        self, scope: Scope, module: Context, leave: Callable[[], str], idle: set[str]
    ) -> None:
        """`leave` gives the statement for ``return``. Nothing reads the `idle` variables."""
        self.scope, self.module, self._leave, self._idle = scope, module, leave, idle
        self.expressions = Expressions(scope, module)
        self._keeps_ans = any(
            node.kind == "name" and node.word == "ans" for node in scope.owner.walk()
        )
        if self._keeps_ans:
            scope.assignments["ans"] += 2

    def block(self, nodes: list[Node], to_start: set[str] | None = None) -> list[Line]:
        """Variables in `to_start` are bound, unset, before the first statement with them."""
        lines: list[Line] = []
        last = 0
        for node in (node for node in nodes if node.kind != "function"):
            if lines and node.line > last + 1:
                lines.append(Line(""))
            last, own = max(last, node.last_line), self._statement(node)
            if to_start:
                words = dict.fromkeys(
                    re.findall(
                        r"\w+", " ".join(line.text for line in own if line.text.lstrip()[:1] != "#")
                    )
                )
                for name in [
                    name
                    for name in (
                        word.rstrip("_") if word not in to_start else word for word in words
                    )
                    if name in to_start
                ]:
                    to_start.discard(name)
                    lines.append(
                        Line(f"{python_name(name)} = {self.module.helper('unset')}()", node.line)
                    )
            lines += own
        return lines

    def _statement(self, node: Node) -> list[Line]:
        if node.kind == "comment":
            return [Line(comment(node.word))]
        if node.kind.endswith("_chain") or node.kind in ("for", "while"):
            return getattr(self, f"_{node.kind}")(node)
        try:
            with self.scope.attempt():
                texts = list(getattr(self, f"_{node.kind}")(node))
        except Refused as refused:
            names = dict.fromkeys(
                t.root.word for t in targets_of(node) if t.root.word.isidentifier()
            )
            left = "".join(f"{self._bound(name, UNKNOWN)} = " for name in names)
            texts = [left + self.module.refuse(node, str(refused))]
        return _remarked([Line(text, node.line) for text in texts], node)

    def _or_refused(self, node: Node, emit: Callable[[Node], Code], part: Node) -> Code:
        try:
            with self.scope.attempt():
                return emit(part)
        except Refused as refused:
            return Code(self.module.refuse(replace(node, last_line=node.line), str(refused)))

    def _suite(
        self, header: str, clause: Node, first: tuple[str, ...] = ()
    ) -> tuple[list[Line], set[str]]:
        """The lines of a clause, and what it surely assigns."""
        with self.scope.branch() as assigned:
            body = [Line(text, clause.line) for text in first] + self.block(clause.body)
        return _remarked([Line(f"{header}:", clause.line)], clause) + indented(body), assigned

    def _alternatives(self, clauses: list[Node], test: Callable[[Node], Code]) -> list[Line]:
        lines: list[Line] = []
        outcomes = []
        for clause in clauses:
            header = "else" if lines else "if True"
            if clause.parts:
                header = (
                    f"{'elif' if lines else 'if'} "
                    f"{self._or_refused(clause, test, clause.parts[0]).text}"
                )
            own, assigned = self._suite(header, clause)
            lines += own
            last = next((n for n in reversed(clause.body) if n.kind != "comment"), Node(""))
            if last.kind != "return" and call_in(last)[0] != "error":
                outcomes.append(assigned)
        if clauses and not clauses[-1].parts and outcomes:
            self.scope.sure |= dict.fromkeys(sorted(set.intersection(*outcomes)))
        return lines

    def _if_chain(self, node: Node) -> list[Line]:
        return self._alternatives(node.body, self.expressions.condition)

    def _switch_chain(self, node: Node) -> list[Line]:
        head, *cases = node.body
        subject, lines = (
            self._or_refused(head, self.expressions.bare, head.parts[0]).text,
            self.block(head.body),
        )
        if not subject.isidentifier():
            lines, subject = (
                [
                    *lines,
                    Line(
                        f"{'_subject = ' if any(c.parts for c in cases) else ''}{subject}",
                        node.line,
                    ),
                ],
                "_subject",
            )

        def test(case: Node) -> Code:
            return self.expressions.call("is_case", subject, self.expressions.argument(case))

        return _remarked([], head) + lines + self._alternatives(cases, test)

    def _try_chain(self, node: Node) -> list[Line]:
        attempt, handler = [*node.body, Node("catch", line=node.last_line)][:2]
        lines, _ = self._suite("try", attempt)
        if not handler.parts:
            return lines + self._suite("except Exception", handler)[0]
        with self.scope.branch():
            binding = (
                f"{self._bound(handler.parts[0].word, UNKNOWN)} = "
                f"{self.module.helper('caught')}(_error)"
            )
            return lines + self._suite("except Exception as _error", handler, (binding,))[0]

    def _loop(self, node: Node, header: Callable[[], str]) -> list[Line]:
        self.scope.loops += 1
        with self.scope.branch():
            text = header()
            self.scope.expect(node.walk())
            lines, _ = self._suite(text, node)
        self.scope.loops -= 1
        return lines

    def _while(self, node: Node) -> list[Line]:
        def header() -> str:
            condition = self._or_refused(node, self.expressions.condition, node.parts[0])
            return f"while {'True' if condition.text == '1' else condition.text}"

        return self._loop(node, header)

    def _for(self, node: Node) -> list[Line]:
        name, source = node.parts
        values = self.expressions.as_value(self._or_refused(node, self.expressions.bare, source))
        facts = (
            SCALAR
            if values.text.startswith(f"{self.module.helper('span')}(")
            and source.kind in ("range", "group")
            else ARRAY
        )
        return self._loop(node, lambda: f"for {self._bound(name.word, facts)} in {values.text}")

    def _break(self, node: Node) -> Iterator[str]:
        yield node.kind if self.scope.loops else self._leave()

    _continue = _break

    def _return(self, _: Node) -> Iterator[str]:
        yield self._leave()

    def _global(self, _: Node) -> Iterator[str]:
        """Each use names the holder instead."""
        yield from ()

    _persistent = _global

    def _bound(self, name: str, facts: code.Facts) -> str:
        """The text of a variable that is being assigned whole."""
        if name in self.scope.holders:
            return self.expressions.shared(name)
        self.scope.assign(name, facts)
        return f"_{name}" if name in self._idle else python_name(name)

    def _place(self, target: Node) -> str:
        """The left side of an assignment to a part."""
        steps, node = list[Node](), target
        while node is not target.root:
            steps.insert(0, node)
            node = node.parts[0]
        if node.kind != "name":
            raise Refused("only a variable can be assigned to")
        self.scope.possible.add(node.word)
        root, path = self.expressions.variable(node.word).text, ""
        self.scope.learn(node.word, UNKNOWN)
        for step in steps:
            if step.kind == "field":
                path += self.expressions.field_step(step.parts[1], as_key=len(steps) > 1)
                continue
            has_end = any(n.kind == "end" for part in step.parts[1:] for n in part.walk())
            array = self.expressions.of(step.parts[0]).text if has_end else ""
            keys = [
                self.expressions.as_value(k) if k.facts.may_be_text else k
                for k in self.expressions.subscripts(array, step.parts[1:])
            ]
            brackets = f"[{', '.join(key.text for key in keys) or '()'}]"
            path += f".cell{brackets}" if step.kind == "braces" else brackets
        return root + path if len(steps) == 1 and target.kind != "index" else f"{root}.at{path}"

    def _appended(self, name: str, value: Node) -> str | None:
        """``F = [F, c]`` as ``F += [c]``."""
        if value.kind != "matrix" or name in self.scope.holders or name not in self.scope.possible:
            return None
        items = [part for row in value.parts for part in row.parts]
        if (
            len(items) < 2
            or (items[0].kind, items[0].word) != ("name", name)
            or self.scope.facts.get(name, UNKNOWN).may_be_bare
        ):
            return None
        is_row = len(value.parts) == 1 and any(
            p.kind == "binary" and p.word in COMPARISONS for p in items
        )
        if not (is_row or name in self.scope.constraints):
            return None
        text = (
            f"{self.expressions.variable(name).text} += "
            f"[{', '.join(map(self.expressions.argument, items[1:]))}]"
        )
        self.scope.assign(name, ARRAY)
        return text

    def _whole(self, name: str, node: Node) -> str:
        if appended := self._appended(name, node):
            return appended
        if name in self.scope.constraints and node.kind == "matrix" and node.parts:
            # Rows and columns make the same list of constraints.
            node = Node(
                "matrix", parts=[Node("row", parts=[p for row in node.parts for p in row.parts])]
            )
        scope, value = self.scope, self.expressions.bare(node)
        source = re.fullmatch(r"((?:GLOBAL|_\w+_state)\.)?(\w+)", value.text)
        if _is_list(node):
            value = self.expressions.call("taken", value.text, facts=UNKNOWN)
        elif name in scope.mutated and value.facts.may_be_bare:
            value = self.expressions.as_value(value)
        elif source and (
            source[1]
            or {name, source[2], source[2][:-1] if source[2][-1] == "_" else name} & scope.mutated
        ):
            value = replace(value, text=f"{value.text}.copy()")
        return f"{self._bound(name, value.facts)} = {value.text}"

    def _assign(self, node: Node) -> Iterator[str]:
        value, *targets = node.parts
        if len(targets) == 1 and targets[0].kind == "name":
            yield self._whole(targets[0].word, value)
        elif (
            len(targets) == 1
            and targets[0].kind == "index"
            and value.kind == "matrix"
            and not value.parts
        ):
            yield f"del {self._place(targets[0])}"
        elif any(map(_is_list, targets)):
            raise Refused("an assignment to a list of cells is not supported")
        else:
            right = self.expressions.bare(value, len(targets)).text
            if value.kind in ("braces", "field") and (len(targets) > 1 or _is_list(value)):
                right = self.expressions.call("taken", right, str(len(targets))).text
            facts = (
                SCALAR
                if call_in(value)[0] == "size" and not self.expressions.is_variable(value.root)
                else UNKNOWN
            )
            yield f"{', '.join(self._target(target, facts) for target in targets)} = {right}"
        if node.is_shown and (names := dict.fromkeys(t.root.word for t in targets_of(node))):
            yield self._shown(list(names))

    def _target(self, target: Node, facts: code.Facts) -> str:
        if target.kind == "ignored":
            return "_"
        return self._bound(target.word, facts) if target.kind == "name" else self._place(target)

    def _keywords(self, names: list[str]) -> list[str]:
        return [f"{python_name(name)}={self.expressions.variable(name).text}" for name in names]

    def _shown(self, names: list[str]) -> str:
        return self.expressions.call("show", *self._keywords(names)).text

    def _evaluate(self, node: Node) -> Iterator[str]:
        value, (name, arguments) = node.parts[0], call_in(node)
        is_variable = self.expressions.is_variable(Node("name", name)) if name else False
        if is_variable and value.kind == "name":
            yield from [self._shown([name])] if node.is_shown else []
        elif (
            not is_variable
            and (special := self._about_variables(node, name, arguments)) is not None
        ):
            yield from special
        else:
            text = self.expressions.bare(value, 0).text
            callee = None if is_variable else self.module.callee(name, wanted=False)
            if callee and (not callee.outputs or callee.result in (GRAPHIC, OR_SHOWN)):
                yield text
            elif self._keeps_ans:
                self.scope.possible.add("ans")
                yield self._answer(text)
                yield from ([self._shown(["ans"])] if node.is_shown else [])
            else:
                yield self.expressions.call("show", text).text if node.is_shown else text

    def _answer(self, text: str) -> str:
        before = self.expressions.variable("ans").text
        return (
            f"{self._bound('ans', UNKNOWN)} = {self.expressions.call('answer', text, before).text}"
        )

    def _about_variables(self, node: Node, name: str, arguments: list[Node]) -> list[str] | None:
        """Statements that make, clear or save variables by name."""
        words = [argument.word for argument in arguments if argument.kind in ("text", "string")]
        if script := self.module.script_call(node, self.scope):
            inputs = [self.expressions.variable(n).text for n in script.inputs]
            before = self._cleared("clear", []) if script.clears and self.scope.possible else []
            left = ", ".join(self._bound(n, UNKNOWN) for n in script.outputs)
            count = [f"nargout={len(script.outputs)}"] if len(script.outputs) > 1 else []
            return [
                *before,
                f"{left}{' = ' if left else ''}{script.text}({', '.join(inputs + count)})",
            ]
        if (callee := self.module.callee(name, wanted=False)) and callee.is_ours:
            return None
        if name == "sdpvar" and node.parts[0].word == "command":
            return [self._declared(word) for word in words]
        if name in ("clear", "clearvars"):
            if len(words) < len(arguments) or "-regexp" in words:
                raise Refused(f"{name} needs the variables' names written out")
            return self._cleared(name, words)
        if name == "load":
            if (names := self.module.loaded_names(node)) is None and self.scope.is_module:
                for known in self.scope.possible:
                    self.scope.learn(known, UNKNOWN)
                self.scope.loads_unknown_names = True
                return [
                    self.expressions.call("bring_in", self.expressions.of(node.parts[0]).text).text
                ]
            if names is None:
                raise Refused(
                    "the file to load was not found, so its variables are not known. Name "
                    "them after it"
                )
            value = self.expressions.of(node.parts[0]).text
            value = (
                self.expressions.call("fields_of", value, *map(quoted, names)).text
                if names
                else value
            )
            left = ", ".join(self._bound(n, UNKNOWN) for n in names)
            return [f"{left} = {value}" if names else value]
        if name == "save":
            named = [
                a.word
                for a in arguments[1:]
                if a.kind in ("text", "string") and a.word in self.scope.possible
            ]
            rest = [
                a
                for k, a in enumerate(arguments)
                if not (k and a.kind in ("text", "string") and a.word in named)
                or "-struct" in words
            ]
            keywords = self._keywords(list(dict.fromkeys(named)) or sorted(self.scope.possible))
            return [
                self.expressions.call("save", *map(self.expressions.argument, rest), *keywords).text
            ]
        return None

    def _declared(self, word: str) -> str:
        if not (match := re.fullmatch(r"([A-Za-z]\w*)(?:\(([\w,]+)\))?", word)):
            raise Refused(f"sdpvar cannot declare {word} in command form; write it as a call")
        sizes = [
            Node("number" if size.isdigit() else "name", size)
            for size in (match[2] or "1").split(",")
        ]
        return self._whole(match[1], Node("index", parts=[Node("name", "sdpvar"), *sizes]))

    def _cleared(self, command: str, words: list[str]) -> list[str]:
        scope = self.scope
        names = [word for word in words if word in scope.possible]
        is_everything = not words or words[0] in ("all", "variables") or "-except" in words
        gone = sorted(scope.possible - set(words)) if is_everything else names
        if scope.is_module:
            lines = (
                [self.expressions.call(command, *map(quoted, words)).text] if scope.possible else []
            )
        else:
            lines = [
                f"{self._bound(name, UNKNOWN)} = {self.module.helper('unset')}()" for name in gone
            ]
        if not scope.loops:
            scope.possible -= {name for name in gone if self.module.callee(name, wanted=False)}
        return lines


def _is_list(node: Node) -> bool:
    """Whether it is plainly a comma list."""
    return node.kind == "braces" and any(part.kind in ("colon", "range") for part in node.parts[1:])
