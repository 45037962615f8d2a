"""One .m file as one Python module."""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from ... import yalmip
from ...errors import InputError, give_notice
from ..values.calling import LIBRARY, OR_SHOWN
from .code import Facts, docstring, python_name, quoted
from .expressions import Expressions
from .files import File, Files
from .inference import Callee
from .refusals import Refused
from .scopes import Scope, call_in
from .statements import INDENT, Line, ScriptCall, Statements, indented
from .tree import Node

_PASSES = 8
_NOTHING_KNOWN = Facts(may_be_number=True, may_be_text=True, may_be_zero=True)
#: A script's folder may hold a copy of YALMIP, which must not be taken for the script's own code.
_ALWAYS_OURS = (set(yalmip.__all__) & LIBRARY.keys()) - {"tag"} | {"set", "lmi"}


class Gap(NamedTuple):
    """A line that was not translated."""

    file: str
    line: int
    reason: str


class Siblings(Protocol):
    """What a module needs from its project."""

    files: Files

    def module_of(self, file: File) -> Module: ...


class Module:
    def __init__(self, project: Siblings, file: File, name: str, *, is_main: bool) -> None:
        self.project, self.file, self.name, self.is_main = project, file, name, is_main
        self.path = file.source.path
        #: In a function file the first is known by the file's name, whatever it calls itself.
        self._locals = {node.word: node for node in file.functions[0 if file.is_script else 1 :]}
        self._helpers: set[str] = set()
        self._imports: dict[Module, str] = {}
        self._gaps: dict[int, Gap] = {}
        self._body: list[Line] | None = None
        #: For a script that another runs: the variables that go in and out, and the caller's.
        self.inputs: list[str] = []
        self.outputs: list[str] = []
        self._callers: set[str] = set()

    @property
    def gaps(self) -> list[Gap]:
        return sorted(self._gaps.values())

    @cached_property
    def _variables(self) -> set[str]:
        """Every name that is a variable somewhere in the file, and so cannot be imported."""
        owners = [self.file.tree, *self.file.functions]
        names = {
            name for owner in owners for name in self.project.files.assigned_by(owner, self.path)
        }
        for node in (node for owner in owners for node in owner.walk()):
            if node.kind in ("inputs", "targets", "lambda"):
                names.update(
                    part.word for part in (node.body if node.kind == "lambda" else node.parts)
                )
        return set(map(python_name, names | self._callers))

    def _free(self, name: str) -> str:
        name = python_name(name)
        return (
            f"{name}_function"
            if name in self._variables or name in ("function", "nargin", "nargout")
            else name
        )

    def helper(self, name: str) -> str:
        name = f"{name}_" if keyword.iskeyword(name) else name
        is_hidden = (
            name in self._variables
            or name in self._locals
            or name == self.name
            or self._file_named(name)
        )
        self._helpers.add("" if is_hidden else name)
        return f"matlab.{name}" if is_hidden else name

    def location(self) -> str:
        return str(self.path.resolve().with_suffix(""))

    def is_left_by_a_script(self, name: str) -> bool:
        return name in self._callers or name in self.project.files.left_by_scripts

    def _file_named(self, name: str) -> Path | None:
        return None if name in _ALWAYS_OURS else self.project.files.find(f"{name}.m", self.path)

    def _imported(self, module: Module) -> str:
        return (
            self._free(self.name)
            if module is self
            else self._imports.setdefault(module, self._free(module.name))
        )

    def callee(self, name: str, *, wanted: bool = True) -> Callee | None:
        """With `wanted`, the function is imported, and its file joins the project."""
        if name in self._locals:
            return _ported(self._free(name), self._locals[name])
        if wanted and name not in LIBRARY and not self._file_named(name):
            self.project.files.look_below(f"{name}.m")
        if path := self._file_named(name):
            try:
                file = self.project.files.read(path)
            except InputError as error:
                if wanted:
                    raise Refused(str(error).partition("\n")[0].rstrip(".")) from None
                return Callee(name, is_ours=True)
            if file.is_script:
                if wanted:
                    is_class = any(
                        n.word.startswith("classdef")
                        for n in file.tree.walk()
                        if n.kind == "refused"
                    )
                    what = (
                        "classdef, which is not supported"
                        if is_class
                        else "script, and no function"
                    )
                    raise Refused(f"{name} is a {what}")
                return None
            return _ported(
                self._imported(self.project.module_of(file)) if wanted else name, file.functions[0]
            )
        if entry := LIBRARY.get(name):
            outputs = math.inf if entry.has_outputs else 0
            return Callee(
                self.helper(name) if wanted else name,
                entry.result,
                outputs,
                entry.result == OR_SHOWN,
            )
        return None

    def candidates(self, name: Node) -> list[str]:
        """The functions that a computed name could be: those that fit its fixed parts."""
        callee, arguments = call_in(name)
        if name.kind in ("handle", "lambda"):
            return []
        if callee == "sprintf" and arguments and arguments[0].kind == "text":
            pattern = r"\w+".join(map(re.escape, re.split(r"%\d*[dis]", arguments[0].word)))
        elif (
            name.kind == "matrix"
            and name.parts
            and any(p.kind == "text" for p in name.parts[0].parts)
        ):
            pattern = "".join(
                re.escape(p.word) if p.kind == "text" else r"\w+" for p in name.parts[0].parts
            )
        else:
            nodes = (n for owner in (self.file.tree, *self.file.functions) for n in owner.walk())
            pattern = "|".join(
                n.word for n in nodes if n.kind in ("text", "string") and n.word.isidentifier()
            )
        known = sorted({*self._locals, *self.project.files.function_names(self.path)})
        return [
            n
            for n in known
            if re.fullmatch(pattern, n) and n.isidentifier() and self.callee(n, wanted=False)
        ]

    def loaded_names(self, statement: Node) -> list[str] | None:
        return self.project.files.loaded_names(statement, self.path)

    def script_call(self, statement: Node, scope: Scope) -> ScriptCall | None:
        if call_in(statement)[0] in self._locals or not (
            file := self.project.files.script_of(statement, self.path)
        ):
            return None
        module = self.project.module_of(file)
        if any(n.kind == "refused" and n.word.startswith("classdef") for n in file.tree.walk()):
            raise Refused("classdef is not supported")
        if module.is_main or module._body == []:
            raise Refused("a script that runs itself, or the main one, is not supported")
        if module._body is None:
            module._callers = scope.possible | self._callers
            module.translate()
        if not scope.is_function:
            scope.inherited |= dict.fromkeys(n for n in module.inputs if not scope.has(n))
        first = [call_in(node) for node in file.tree.body if node.kind == "evaluate"]
        clears = any(
            name in ("clear", "clearvars") and all(a.word == "all" for a in rest)
            for name, rest in first
        )
        return ScriptCall(self._imported(module), module.inputs, module.outputs, clears)

    def refuse(self, statement: Node, reason: str) -> str:
        self._gaps[statement.line] = Gap(str(self.path), statement.line, reason)
        lines = self.file.source.lines[
            statement.line - 1 : max(statement.last_line, statement.line)
        ]
        source = " ".join(line.strip() for line in lines[: 1 if "classdef" in reason else None])
        return f"{self.helper('untranslated')}({quoted(reason)}, {quoted(source[:2000])})"

    def _settled(
        self,
        scope: Scope,
        emit: Callable[[Statements, set[str]], list[Line]],
        leave: Callable[[], str],
    ) -> list[Line]:
        """Emit until nothing new is learnt, so that the text rests only on facts that hold."""
        scope.assignments.update(
            n
            for n in self.project.files.assigned_by(scope.owner, self.path)
            if n not in scope.assignments
        )
        gaps, idle, count = dict(self._gaps), set[str](), 0
        while True:
            before, self._gaps, count = scope.state(), dict(gaps), count + 1
            if count == _PASSES:
                scope.facts = dict.fromkeys(scope.facts, _NOTHING_KNOWN)
            scope.restart()
            statements = Statements(scope, self, leave, idle)
            lines = emit(statements, scope.uncertain.keys() - scope.inherited.keys())
            if count > 1 and scope.state() == before:
                return lines
            idle = set() if scope.is_module else scope.assignments.keys() - scope.read.keys()

    def _definition(
        self,
        name: str,
        parameters: list[str],
        notes: list[str],
        body: list[Line],
        line: int,
        kind: str = "function",
    ) -> list[Line]:
        head = [
            Line(f"@{self.helper(kind)}"),
            Line(f"def {name}({', '.join(parameters)}):", line),
        ]
        text = (
            [Line(part) for part in docstring(notes, INDENT).split("\n")]
            if "".join(notes).strip()
            else []
        )
        return [Line(""), *head, *text, *indented(body), Line("")]

    def _returning(self, scope: Scope, outputs: list[str]) -> Callable[[], str]:
        def leave() -> str:
            for name in outputs:
                scope.need(name)
            texts = [
                f"{self.helper('each_of')}({n})"
                if n == "varargout"
                else Expressions(scope, self).variable(n).text
                for n in outputs
            ]
            return f"return {', '.join(texts)}".strip()

        return leave

    def _function(self, node: Node, name: str) -> list[Line]:
        inputs = [
            p.word if p.kind == "name" else f"_unused{k}"
            for k, p in enumerate(node.parts[0].parts, 1)
        ]
        outputs = [part.word for part in node.parts[1].parts]
        scope = Scope(node, is_function=True, parameters=inputs)
        leading = next(
            (
                k
                for k, n in enumerate(node.body)
                if n.kind != "comment" or n.line > node.line + k + 2
            ),
            len(node.body),
        )
        notes, leave = (
            [node.remark, *(n.word for n in node.body[:leading])],
            self._returning(scope, outputs),
        )
        for inner in (n for n in node.body if n.kind == "function"):
            self.refuse(inner, "a nested function is not supported")

        def emit(statements: Statements, to_start: set[str]) -> list[Line]:
            return self._closed(
                statements.block(node.body[leading:], to_start),
                to_start,
                leave() if outputs else "",
            )

        body = self._settled(scope, emit, leave)
        counts = [n for n in ("nargin", "nargout") if n in scope.read and not scope.has(n)]
        holders = sorted(set(scope.holders.values()) - {"GLOBAL"})
        parameters = [*map(python_name, inputs), *(["*", *counts] if counts else [])]
        return [
            Line(f"{holder} = {self.helper('Shared')}()") for holder in holders
        ] + self._definition(name, parameters, notes, body, node.line)

    def _closed(self, body: list[Line], unmentioned: set[str], last: str) -> list[Line]:
        unset = [
            Line(f"{python_name(name)} = {self.helper('unset')}()") for name in sorted(unmentioned)
        ]
        is_left = body and body[-1].text.partition("  #")[0] == last
        return [
            *unset,
            *body,
            *(
                [Line(last, max((line.origin for line in body), default=0))]
                if last and not is_left
                else []
            ),
        ]

    def _called_script(self) -> list[Line]:
        """A function of the caller's variables that it needs, which returns all that it assigns."""
        self.file.tree.word = self.name
        scope = Scope(self.file.tree, is_function=False)
        self.outputs = [
            n
            for n in self.project.files.assigned_by(self.file.tree, self.path)
            if n not in scope.holders
        ]
        leave = self._returning(scope, self.outputs)

        def emit(statements: Statements, _: set[str]) -> list[Line]:
            scope.possible |= {
                name for name in self._callers if name in LIBRARY or name in ("i", "j")
            }
            for name in scope.uncertain:
                scope.learn(name, Facts())
            return self._closed(
                statements.block(self.file.tree.body), set(), leave() if self.outputs else ""
            )

        body = self._settled(scope, emit, leave)
        self.inputs = list(scope.uncertain)
        return self._definition(
            self._free(self.name), list(map(python_name, self.inputs)), [], body, 1, "script"
        )

    def _main_script(self) -> list[Line]:
        scope = Scope(self.file.tree, is_function=False)
        body = self._settled(
            scope,
            lambda statements, to_start: statements.block(self.file.tree.body, to_start),
            lambda: f"{self.helper('stop')}()",
        )
        if not (names := list(scope.inherited)):
            return body
        if not scope.loads_unknown_names:
            give_notice(f"{self.path.name} reads {', '.join(names)}, which it does not set.")
        return [
            Line(
                f"{', '.join(map(python_name, names))} = "
                f"{self.helper('inherited')}({', '.join(map(quoted, names))})",
                1,
            ),
            Line(""),
            *body,
        ]

    def translate(self) -> None:
        if self._body is not None:
            return
        self._body, lines = [], []
        for node in self.file.functions:
            is_first = node is self.file.functions[0] and not self.file.is_script
            lines += self._function(node, self._free(self.name if is_first else node.word))
        if self.file.is_script:
            lines += self._main_script() if self.is_main else self._called_script()
        else:
            remarks = Statements(Scope(Node("file"), is_function=False), self, str, set()).block(
                self.file.tree.body
            )
            lines = remarks + lines
            if self.is_main and not self.file.functions[0].parts[0].parts:
                lines += [
                    Line('if __name__ == "__main__":'),
                    Line(f"{INDENT}{self._free(self.name)}()", 1),
                ]
        self._body = lines or [Line("")]

    def _reaches(self, target: Module) -> bool:
        seen, waiting = set(), [self]
        while waiting:
            seen.add(module := waiting.pop())
            waiting += module._imports.keys() - seen
        return target in seen

    def lines(self) -> list[Line]:
        head = [docstring([f"Ported from {self.path.name}."], ""), ""]
        if "" in self._helpers:
            head.append("from nslpv_compat import matlab")
        if names := sorted(self._helpers - {""}):
            head.append(f"from nslpv_compat.matlab import {', '.join(names)}")
        late = []
        for module, alias in self._imports.items():
            theirs = module._free(module.name)
            text = f"from {module.name} import {theirs}{f' as {alias}' if alias != theirs else ''}"
            # Files that call each other can import each other only once their functions exist.
            if module._reaches(self):
                late.append(Line(f"{text}  # noqa: E402"))
            else:
                head.append(text)
        body = self._body or []
        cut = next(
            (k for k, line in enumerate(body) if line.text.startswith("if __name__")), len(body)
        )
        return [*map(Line, head), Line(""), *body[:cut], *late, *body[cut:]]


def _ported(text: str, node: Node) -> Callee:
    outputs = [part.word for part in node.parts[1].parts]
    asks = any(n.kind == "name" and n.word == "nargout" for n in node.walk())
    return Callee(
        text,
        outputs=math.inf if "varargout" in outputs else len(outputs),
        takes_nargout=asks,
        is_ours=True,
    )
