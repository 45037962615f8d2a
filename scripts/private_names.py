"""An import-linter contract: a name that starts with an underscore stays inside its package."""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from importlinter import Contract, ContractCheck, output


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__")


def _attributes_defined(tree: ast.Module) -> Iterator[str]:
    for owner in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for node in owner.body:
            if isinstance(node, ast.FunctionDef):
                yield node.name
            elif isinstance(node, ast.AnnAssign):
                yield ast.unparse(node.target)
        for node in ast.walk(owner):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                yield node.attr


def _imported(node: ast.Import | ast.ImportFrom, package: tuple[str, ...]) -> Iterator[list[str]]:
    start: list[str] = []
    if isinstance(node, ast.ImportFrom):
        start += package[: len(package) + 1 - node.level] if node.level else ()
        start += node.module.split(".") if node.module else ()
    return (start + alias.name.split(".") for alias in node.names)


def trespasses(root: Path) -> Iterator[str]:
    """Each use of another folder's private module, function or attribute."""
    trees = {path: ast.parse(path.read_text("utf-8")) for path in sorted(root.rglob("*.py"))}
    homes = defaultdict(set)
    for path, tree in trees.items():
        for name in filter(_is_private, _attributes_defined(tree)):
            homes[name].add(path.parent)
    for path, tree in trees.items():
        package = path.parent.relative_to(root.parent).parts
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for parts in _imported(node, package):
                    is_ours, is_here = (
                        parts[0] == root.name,
                        tuple(parts[: len(package)]) == package,
                    )
                    inside = parts[len(package) + 1 :] if is_here else parts
                    sibling = is_here and (path.parent / f"{parts[len(package)]}.py").exists()
                    if is_ours and not sibling and any(map(_is_private, inside)):
                        yield f"{path}:{node.lineno} imports {'.'.join(parts)}"
            elif isinstance(node, ast.Attribute) and path.parent not in homes.get(
                node.attr, {path.parent}
            ):
                yield f"{path}:{node.lineno} touches .{node.attr}"


class PrivateNames(Contract):
    def check(self, graph: Any, verbose: bool) -> ContractCheck:
        roots = self.session_options["root_packages"]
        found = [line for root in roots for line in trespasses(Path(root))]
        return ContractCheck(kept=not found, metadata={"found": found})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for line in check.metadata["found"]:
            output.print_error(line, bold=False)
