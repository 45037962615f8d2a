"""What a program can rely on: public names, their arguments, and the command's flags.

Run with a release on the path, this prints the record that test_interface.py holds us to.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import pkgutil

import nslpv_compat
from nslpv_compat.cli._parser import build_parser


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _shown(p.default)]
        for p in parameters
        if not p.name.startswith("_")
    ]


def _shown(default):
    return repr(default) if isinstance(default, str | int | float | None) else "a default"


def _entries(name, value):
    yield name, _arguments(value)
    if inspect.isclass(value):
        for owner in (c for c in value.__mro__ if c.__module__.startswith("nslpv_compat")):
            for member in vars(owner):
                method = getattr(value, member, None)
                if inspect.isroutine(method) and not member.startswith("_"):
                    yield f"{name}.{member}", _arguments(method)
                elif not member.startswith("_") or _is_operator(member, method):
                    yield f"{name}.{member}", []
        for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
            if not field.name.startswith("_"):
                yield f"{name}.{field.name}", []


def _is_operator(member, method):
    return member.endswith("__") and inspect.isfunction(method)


def names():
    found = {}
    inner = [p.name for p in pkgutil.iter_modules(nslpv_compat.__path__) if p.ispkg]
    for path in ["", *(f".{name}" for name in inner)]:
        package = importlib.import_module(f"nslpv_compat{path}")
        for name in getattr(package, "__all__", ()):
            found |= _entries(f"{path}.{name}"[1:], getattr(package, name))
    return found


def flags():
    actions = build_parser()._actions
    commands = next(a for a in actions if isinstance(a, argparse._SubParsersAction)).choices
    return {
        f"{command} {flag}": sorted(action.choices or ())
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


if __name__ == "__main__":
    rows = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted((names() | flags()).items())]
    print("{\n" + ",\n".join(rows) + "\n}")
