"""Programs keep working: nothing that c356e2f offered is lost. Never rewrite its record."""

import json
import runpy

import interface
import pytest
from support import ROOT

RELEASED = json.loads((ROOT / "tests" / "data" / "interface_c356e2f.json").read_text())
MADE_BY_US = ("Reduction", "Certificate", "Constraint", "Solution")


def by_position(arguments):
    return [name for name, kind, _ in arguments if kind.startswith("POSITIONAL")]


def test_names_and_arguments_are_kept():
    today = interface.names()
    released = {name: value for name, value in RELEASED.items() if " " not in name}
    assert released.keys() - today.keys() == set()
    for name, arguments in released.items():
        assert [a for a in arguments if a not in today[name]] == [], name
        # These records had private arguments, so no program could build them.
        if not name.endswith(MADE_BY_US):
            assert by_position(today[name])[: len(by_position(arguments))] == by_position(arguments)
            required = [a for a in today[name] if a[2] is None and not a[1].startswith("VAR")]
            assert all(a in arguments for a in required), name


def test_flags_and_their_choices_are_kept():
    today = interface.flags()
    for flag, choices in RELEASED.items():
        if " " in flag:
            assert set(choices) <= set(today[flag]), flag


def test_the_contract_on_private_names_can_fail(tmp_path):
    pytest.importorskip("importlinter")
    sources = {
        "a/_hidden.py": "class Box:\n    def _lid(self): ...\n",
        "a/door.py": "from ._hidden import Box\nBox()._lid()\n",
        "b/user.py": "from ..a._hidden import Box\nfrom ..a.door import Box\nBox()._lid()\n",
    }
    for name, text in sources.items():
        (path := tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    trespasses = runpy.run_path(str(ROOT / "scripts" / "private_names.py"))["trespasses"]
    assert [line.partition("user.py:")[2] for line in trespasses(tmp_path / "top")] == [
        "1 imports top.a._hidden.Box",
        "3 touches ._lid",
    ]
