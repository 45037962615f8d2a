"""A project's modules as finished text, laid out by ruff."""

from __future__ import annotations

import ast
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from .modules import Gap
from .project import Project
from .source import MAX_OPERATORS, Source
from .statements import Line


class Ported(NamedTuple):
    name: str
    text: str
    source: Source
    #: For each line of the text, counted from 1, the line of the source.
    origins: dict[int, int]


class Port(NamedTuple):
    """The main module comes first."""

    modules: list[Ported]
    gaps: list[Gap]
    folders: list[Path]
    #: The main file's inputs, if it is a function.
    inputs: int


@contextmanager
def deep_recursion() -> Iterator[None]:
    """A long sum is a deep tree, for us and for Python's compiler."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 12 * MAX_OPERATORS))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


def _laid_out(texts: dict[str, str]) -> dict[str, str]:
    from ruff.__main__ import find_ruff_bin

    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            Path(folder, f"{name}.py").write_text(text, "utf-8", newline="\n")
        names = [f"{name}.py" for name in texts]
        for task in (["check", "--fix-only", "--select", "F401,I001"], ["format"], ["format"]):
            subprocess.run(
                [find_ruff_bin(), *task, "--isolated", "--no-cache", "--quiet", *names],
                cwd=folder,
                capture_output=True,
            )
        return {name: Path(folder, f"{name}.py").read_text("utf-8") for name in texts}


def _statements(tree: ast.AST) -> Iterator[ast.stmt | ast.ExceptHandler]:
    for child in ast.iter_child_nodes(tree):
        if isinstance(child, ast.stmt | ast.ExceptHandler) and not isinstance(
            child, ast.ImportFrom
        ):
            yield child
            yield from _statements(child)


def _origins(lines: list[Line], before: ast.AST, after: str) -> dict[int, int]:
    """Layout keeps the statements and their order. Inner ones overwrite those around them."""
    origins: dict[int, int] = {}
    for old, new in zip(_statements(before), _statements(ast.parse(after)), strict=True):
        origins |= dict.fromkeys(
            range(new.lineno, (new.end_lineno or 0) + 1), lines[old.lineno - 1].origin
        )
    return origins


def translated(path: Path, folders: Iterable[Path] = ()) -> Port:
    """Translate a file and all that it calls. Nothing is run, and nothing of the user's written."""
    with deep_recursion():
        project = Project(path, list(folders))
        modules = project.translate()
        lines = {module.name: module.lines() for module in modules}
        rough = {name: "".join(f"{line.text}\n" for line in own) for name, own in lines.items()}
        trees = {}
        for module in modules:
            try:
                trees[module.name] = ast.parse(rough[module.name])
                compile(trees[module.name], module.name, "exec")
            except (SyntaxError, MemoryError, RecursionError) as error:
                origin = lines[module.name][(getattr(error, "lineno", 1) or 1) - 1].origin
                raise module.file.source.error(
                    origin or 1,
                    f"Python cannot hold this ({getattr(error, 'msg', 'it is too deep')}).",
                ) from None
        texts = _laid_out(rough)
        ported = [
            Ported(
                m.name,
                texts[m.name],
                m.file.source,
                _origins(lines[m.name], trees[m.name], texts[m.name]),
            )
            for m in modules
        ]
    main = project.main.file
    inputs = 0 if main.is_script else len(main.functions[0].parts[0].parts)
    return Port(
        ported, [gap for module in modules for gap in module.gaps], project.files.folders, inputs
    )


def write_port(port: Port, folder: Path, *, force: bool = False) -> list[Path]:
    """Write every module or, if one is in the way, none."""
    from ...files import replacing

    paths = [folder / f"{module.name}.py" for module in port.modules]
    if not force and (
        taken := next((path for path in paths if path.exists() or path.is_symlink()), None)
    ):
        raise InputError(f"{taken} exists already. Choose another folder, or give --force.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    for path, module in zip(paths, port.modules, strict=True):
        with replacing(path) as scratch:
            scratch.write_text(module.text, "utf-8", newline="\n")
    return paths
