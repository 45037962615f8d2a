"""Small scripts, whose workspaces Octave gives. Run this file to record them again."""

import hashlib
import random
import tempfile
from pathlib import Path

SCRIPTS = Path(__file__).parent / "scripts"
RECORDED = Path(__file__).parent.parent / "data" / "workspaces"
WRITTEN = ("operators", "flow", "containers", "calls", "library", "plants")
NAMES = (*WRITTEN, *(f"generated_{seed}" for seed in range(3)))


def generated(seed):
    """Random indexing, growth, deletion and brackets. What fails must fail on both sides."""
    rng = random.Random(seed)

    def array(*shape):
        shape = shape or rng.choice(
            [(1, 1), (1, 3), (3, 1), (2, 3), (3, 2), (2, 2), (2, 3, 2), (0, 0)]
        )
        count = shape[0] * shape[1] * (shape[2:] or (1,))[0]
        return f"reshape({rng.randint(1, 50)} + (1:{count}), {list(shape)})"

    def subscripts(most):
        def one():
            a, b = rng.randint(1, most), rng.randint(1, most)
            return rng.choice(
                [
                    a,
                    a,
                    ":",
                    ":",
                    "end",
                    f"{a}:{b}",
                    f"[{a} {b}]",
                    f"[{a}; {b}]",
                    "1:end",
                    "[true false]",
                ]
            )

        return ", ".join(str(one()) for _ in range(rng.choice([1, 1, 2, 2, 2, 3])))

    def statement():
        kind = rng.choice(["read", "read", "write", "write", "grow", "delete", "join", "cell"])
        if kind == "read":
            return f"x = {array()}; x = x({subscripts(3)});"
        if kind == "write":
            return f"x = {array()}; x({subscripts(4)}) = {rng.choice(['7', '7', array()])};"
        if kind == "grow":
            place = rng.choice(
                ["end + 1", "end + 1, :", ":, end + 1", ":, :, end + 1", ":, 2", "2, :"]
            )
            return (
                f"x = {array()}; x({place}) = "
                f"{array(*rng.choice([(1, 1), (1, 3), (2, 1), (2, 3)]))};"
            )
        if kind == "delete":
            place = rng.choice(["2, :", ":, [1 2]", ":, end", "1, :", "[], :"])
            vector = rng.choice([(1, 3), (3, 1)])
            return rng.choice(
                [
                    f"x = {array(2, 3)}; x({place}) = [];",
                    f"x = {array(*vector)}; x({rng.choice(['2', '[1 3]', 'end', 'x > 20'])}) = [];",
                ]
            )
        if kind == "cell":
            return (
                f"x = num2cell({array(2, 3)}); x{{{rng.randint(1, 3)}, {rng.randint(1, 4)}}} = "
                f"'a'; x = x({subscripts(3)});"
            )
        rows = [
            ", ".join(array() for _ in range(rng.randint(1, 2))) for _ in range(rng.randint(1, 2))
        ]
        return f"x = [{'; '.join(rows)}];"

    return (
        "".join(f"try, {statement()} r{k} = x; catch, r{k} = 'fails'; end\n" for k in range(150))
        + "clear x\n"
    )


def script(name, folder):
    if name in WRITTEN:
        return SCRIPTS / f"{name}.m"
    (path := Path(folder, f"{name}.m")).write_text(generated(int(name.rpartition("_")[2])))
    return path


def fingerprint():
    texts = [path.read_text() for path in sorted(SCRIPTS.glob("*.m"))] + [
        generated(s) for s in range(3)
    ]
    return hashlib.sha256("".join(texts).encode()).hexdigest() + "\n"


def in_octave(session, name, folder):
    """The file of the workspace that Octave ends with."""
    target = Path(folder, f"{name}.mat")
    session.eval(f"clear all; pkg load control; addpath('{SCRIPTS}');", verbose=False)
    session.eval(
        f"source('{script(name, folder)}'); clear ans _*; save('-v7', '{target}');", verbose=False
    )
    return target


if __name__ == "__main__":
    from oct2py import Oct2Py

    RECORDED.mkdir(exist_ok=True)
    with Oct2Py() as octave, tempfile.TemporaryDirectory() as scratch:
        for case in NAMES:
            (RECORDED / f"{case}.mat").write_bytes(in_octave(octave, case, scratch).read_bytes())
    (RECORDED / "sources.txt").write_text(fingerprint())
