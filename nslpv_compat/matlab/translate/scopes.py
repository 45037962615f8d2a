"""The variables of one script or function: which names they are, and when each has a value."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .code import UNKNOWN, Facts
from .refusals import Refused
from .tree import Node

SOLVERS = ("optimize", "solvesdp", "solvesos", "optimizer", "bisection")


def call_in(statement: Node) -> tuple[str, list[Node]]:
    """The name and arguments, if the statement is a plain call."""
    node = statement.parts[0] if statement.kind == "evaluate" else statement
    if node.kind == "index" and node.parts[0].kind == "name":
        return node.parts[0].word, node.parts[1:]
    return (node.word, []) if node.kind == "name" else ("", [])


def targets_of(node: Node) -> list[Node]:
    if node.kind in ("assign", "for", "catch"):
        return [
            t
            for t in (node.parts[1:] if node.kind == "assign" else node.parts[:1])
            if t.root.kind == "name"
        ]
    if (
        node.kind == "evaluate"
        and node.parts[0].word == "command"
        and call_in(node)[0] in ("sdpvar", "syms", "intvar", "binvar")
    ):
        return [
            Node("name", word.word.partition("(")[0])
            for word in call_in(node)[1]
            if word.word[:1].isalpha()
        ]
    return []


@dataclass
class Scope:
    """The body is emitted again and again, until what is learnt here no longer changes."""

    owner: Node
    is_function: bool
    parameters: list[str] = field(default_factory=list)
    #: How many statements assign each variable.
    assignments: Counter[str] = field(default_factory=Counter)
    #: Written in part, which changes the object in place.
    mutated: set[str] = field(default_factory=set)
    #: For a global or persistent variable, the object that holds it.
    holders: dict[str, str] = field(default_factory=dict)
    #: Passed to a solver as its constraints.
    constraints: set[str] = field(default_factory=set)

    facts: dict[str, Facts] = field(default_factory=dict)
    #: Needed where it might have no value.
    uncertain: dict[str, None] = field(default_factory=dict)
    #: Never assigned here, but by another script.
    inherited: dict[str, None] = field(default_factory=dict)
    read: dict[str, None] = field(default_factory=dict)

    #: At the statement being emitted: what surely has a value, and what might.
    sure: dict[str, None] = field(default_factory=dict)
    possible: set[str] = field(default_factory=set)
    loops: int = 0
    loads_unknown_names: bool = False

    def __post_init__(self) -> None:
        for node in self.owner.walk():
            for target in targets_of(node):
                self.assignments[target.root.word] += 1
                if target.kind != "name":
                    self.mutated.add(target.root.word)
            name, arguments = call_in(node)
            if name in SOLVERS and arguments:
                first = (
                    [arguments[0]]
                    if arguments[0].kind != "matrix"
                    else [p for row in arguments[0].parts for p in row.parts]
                )
                self.constraints.update(part.word for part in first if part.kind == "name")
            if node.kind in ("global", "persistent"):
                holder = "GLOBAL" if node.kind == "global" else f"_{self.owner.word}_state"
                self.holders |= dict.fromkeys((part.word for part in node.parts), holder)

    @property
    def is_module(self) -> bool:
        """Whether its variables are the module's: those of the main script."""
        return not (self.is_function or self.owner.word)

    def has(self, name: str) -> bool:
        return name in self.assignments or name in self.parameters or name in self.holders

    def restart(self) -> None:
        self.sure, self.possible, self.loops = (
            dict.fromkeys(self.parameters),
            set(self.parameters),
            0,
        )
        self.read = {}
        for name in self.parameters:
            self.learn(name, UNKNOWN)

    def state(self) -> tuple[object, ...]:
        return dict(self.facts), len(self.uncertain), len(self.inherited), frozenset(self.read)

    def learn(self, name: str, facts: Facts) -> None:
        self.facts[name] = self.facts.get(name, facts).joined(facts)

    def assign(self, name: str, facts: Facts) -> None:
        self.learn(name, facts)
        self.sure[name] = None
        self.possible.add(name)

    def need(self, name: str) -> None:
        """The Python name must be bound here, if only to an unset value."""
        self.read[name] = None
        if name not in self.sure and name not in self.holders:
            self.uncertain[name] = None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """What a refused statement reads does not count as read."""
        before = len(self.read)
        try:
            yield
        except Refused:
            while len(self.read) > before:
                self.read.popitem()
            raise

    @contextmanager
    def branch(self) -> Iterator[set[str]]:
        """What a block assigns is not sure after it. The set receives those names."""
        before, assigned = len(self.sure), set[str]()
        yield assigned
        while len(self.sure) > before:
            assigned.add(self.sure.popitem()[0])

    def expect(self, nodes: Iterable[Node]) -> None:
        """In a loop, what is assigned later may have a value from the last time round."""
        self.possible.update(t.root.word for node in nodes for t in targets_of(node))
