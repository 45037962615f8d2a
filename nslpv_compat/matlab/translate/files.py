"""The .m files that a script can reach, and the data files that it loads."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...errors import InputError, give_notice
from .scopes import call_in, targets_of
from .source import Source, read_source
from .tree import Node, tree_of

#: ``addpath(genpath(...))`` adds at most this many folders.
MAX_FOLDERS = 2000


@dataclass(eq=False)
class File:
    source: Source
    tree: Node

    @cached_property
    def functions(self) -> list[Node]:
        return [node for node in self.tree.body if node.kind == "function"]

    @cached_property
    def is_script(self) -> bool:
        return next((n.kind for n in self.tree.body if n.kind != "comment"), "") != "function"


def _tree_under(root: Path) -> list[str]:
    """As genpath: without class, package, private or hidden folders."""
    found: list[str] = []
    for folder, inner, _ in os.walk(root):
        found.append(folder)
        inner[:] = sorted(name for name in inner if name[0] not in "@+." and name != "private")
        if len(found) == MAX_FOLDERS:
            break
    return found


class Files:
    def __init__(self, main: Path, folders: list[Path]) -> None:
        self.home, self.folders = main.parent, [main.parent, *folders]
        self._read: dict[Path, File | InputError] = {}
        self._listings: dict[Path, set[str]] = {}

    def read(self, path: Path) -> File:
        if (key := path.resolve()) not in self._read:
            try:
                self._read[key] = File(source := read_source(path), tree_of(source))
            except InputError as error:
                self._read[key] = error
        if isinstance(found := self._read[key], InputError):
            raise found
        return found

    def _names_in(self, folder: Path) -> set[str]:
        """By listing, since MATLAB minds the case even where the file system does not."""
        if folder not in self._listings:
            self._listings[folder] = set()
            with suppress(OSError):
                self._listings[folder].update(os.listdir(folder))
        return self._listings[folder]

    def function_names(self, caller: Path) -> set[str]:
        folders = caller.parent / "private", caller.parent, *self.folders
        return {
            name[:-2]
            for folder in folders
            for name in self._names_in(folder)
            if name.endswith(".m")
        }

    def find(self, name: str, caller: Path) -> Path | None:
        name = name.replace("\\", "/")
        for folder in (caller.parent / "private", caller.parent, *self.folders):
            path = folder / name
            if path.name in self._names_in(path.parent) and path.is_file():
                return path
        return None

    @cached_property
    def _below(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        for folder in map(Path, _tree_under(self.home)):
            for name in self._names_in(folder):
                found.setdefault(name, []).append(folder)
        return found

    def look_below(self, name: str) -> None:
        """Projects count on their subfolders being on the path. Only a lone match is taken."""
        if len(folders := self._below.get(name, [])) == 1:
            give_notice(f"{name} is in {folders[0]}, which was added to the path.")
            self.folders.append(folders[0])

    def _folders_of(self, node: Node, caller: Path) -> list[str] | None:
        """What a path expression stands for, if it is simple enough to know without running it."""
        name, arguments = call_in(node)
        if node.kind in ("text", "string"):
            return node.word.replace("\\", "/").split(os.pathsep)
        if name in ("pwd", "filesep", "mfilename") and (name == "mfilename" or not arguments):
            return [
                {"pwd": str(self.home.resolve()), "filesep": "/"}.get(name, str(caller.resolve()))
            ]
        items = node.parts[0].parts if node.kind == "matrix" and node.parts else arguments
        pieces = [self._folders_of(item, caller) for item in items]
        if not (words := [piece[0] for piece in pieces if piece]) or len(words) < len(pieces):
            return None
        if name == "genpath":
            return _tree_under(self.home / words[0])
        joiner = {"fullfile": "/", "strcat": "", "": ""}.get(name)
        if name == "fileparts":
            return [os.path.dirname(words[0])]
        return None if joiner is None else [joiner.join(words)]

    def follow_addpath(self, file: File) -> None:
        for node in (n for part in (file.tree, *file.functions) for n in part.walk()):
            name, arguments = call_in(node) if node.kind == "evaluate" else ("", [])
            for argument in arguments if name in ("addpath", "cd") else ():
                added = [
                    self.home / word for word in self._folders_of(argument, file.source.path) or ()
                ]
                self.folders += [folder for folder in added if folder not in self.folders]

    def script_of(self, statement: Node, caller: Path) -> File | None:
        """The script that this statement runs, if it names one."""
        name, arguments = call_in(statement)
        if (
            name == "run"
            and len(arguments) == 1
            and (words := self._folders_of(arguments[0], caller))
        ):
            name = words[0].removesuffix(".m")
        elif arguments:
            return None
        with suppress(InputError):
            if (
                name
                and (path := self.find(f"{name}.m", caller))
                and (file := self.read(path)).is_script
            ):
                return file
        return None

    def loaded_names(self, statement: Node, caller: Path) -> list[str] | None:
        """The variables that ``load`` brings, if they can be known."""
        arguments = [a for a in call_in(statement)[1] if not a.word.startswith("-")]
        if arguments[1:] and all(
            a.kind in ("text", "string") and a.word.isidentifier() for a in arguments[1:]
        ):
            return list(dict.fromkeys(argument.word for argument in arguments[1:]))
        words = self._folders_of(arguments[0], caller) if len(arguments) == 1 else None
        if not words or not (
            path := self.find(words[0], caller) or self.find(f"{words[0]}.mat", caller)
        ):
            return None
        if path.suffix in (".txt", ".dat", ".csv"):
            return [path.stem] if path.stem.isidentifier() else None
        from ...matfile.formats.io import loadmat

        with suppress(InputError):
            return [name for name in loadmat(path) if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)]
        return None

    def assigned_by(
        self, owner: Node, path: Path, seen: frozenset[Path] = frozenset()
    ) -> list[str]:
        """Every variable that a body assigns, itself or through scripts and data files."""
        names: list[str] = []
        for node in owner.walk():
            names += [
                target.root.word for target in targets_of(node) if target.root.word.isidentifier()
            ]
            if node.kind == "evaluate" and call_in(node)[0] == "load":
                names += self.loaded_names(node, path) or []
            elif (
                node.kind == "evaluate"
                and (script := self.script_of(node, path))
                and script.source.path not in seen
            ):
                names += self.assigned_by(
                    script.tree, script.source.path, seen | {script.source.path}
                )
        return list(dict.fromkeys(names))

    @cached_property
    def left_by_scripts(self) -> set[str]:
        """What the scripts beside the main one assign."""
        names: set[str] = set()
        for name in sorted(self._names_in(self.home)):
            with suppress(InputError):
                if name.endswith(".m") and (file := self.read(self.home / name)).is_script:
                    names.update(self.assigned_by(file.tree, file.source.path))
        return names
