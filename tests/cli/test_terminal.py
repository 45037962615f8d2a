import logging
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import scipy.io

import nslpv_compat as nc
from nslpv_compat.cli._progress import Progress

pty = pytest.importorskip("pty")


def shown(output):
    """What a terminal is left showing."""
    lines = []
    for line in output.decode().split("\n"):
        lines.append("")
        for part in line.split("\r"):
            lines[-1] = part + lines[-1][len(part) :]
    return "\n".join(line.rstrip() for line in lines).strip()


def read_until(terminal, words):
    output = b""
    while words not in output:
        output += os.read(terminal, 4096)
    return output


def test_steps_and_iterations_rewrite_one_line(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    terminal, end = pty.openpty()
    log = logging.getLogger("nslpv_compat")
    with open(end, "w") as stream:
        with Progress(stream).shown():
            log.info("solving (P3)")
            log.debug("iteration %d", 7)
            output = read_until(terminal, b"7")
            assert shown(output).endswith("solving (P3): iteration 7")
            log.info("x" * 200)
        log.info("no longer shown")
        print("done", file=stream, flush=True)
        output += read_until(terminal, b"done")
    os.close(terminal)
    assert shown(output) == "done" and b"x" * 80 not in output


def test_ctrl_c_leaves_one_word_and_the_old_file(tmp_path):
    nc.save_model(tmp_path / "in.mat", nc.example("network28"))
    (tmp_path / "out.mat").write_text("precious")
    terminal, end = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "nslpv_compat", "reduce", "in.mat", "-o", "out.mat"],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stderr=end,
        # A test run that was started in the background would pass on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(end)
        output = read_until(terminal, b"reducing 1428 states")
        process.send_signal(signal.SIGINT)
        output += read_until(terminal, b"\n")
    os.close(terminal)
    assert (process.returncode, shown(output)) == (130, "nslpv: Interrupted.")
    assert {p.name for p in tmp_path.iterdir()} == {"in.mat", "out.mat"}
    assert (tmp_path / "out.mat").read_text() == "precious"


def test_ctrl_c_while_writing_and_silence_in_a_pipe(nslpv, monkeypatch):
    def interrupt(file, *_, **__):
        file.write(b"half")
        raise KeyboardInterrupt

    nslpv("example", "beck2006", "-o", "in.mat")
    assert nslpv("reduce", "in.mat", "-o", "out.mat", "--order", "2")[::2] == (0, "")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(scipy.io, "savemat", interrupt)
    assert nslpv("reduce", "in.mat", "-o", "out.mat", "--order", "1")[0] == 130
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_code_page_cannot_crash_the_command(tmp_path):
    command = [sys.executable, "-m", "nslpv_compat", "example", "beck2006", "-o", "δ.mat"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"") and rb"\u03b4.mat" in done.stdout


def test_ctrl_c_during_start_up_prints_no_traceback():
    script = """
import signal, sys
def interrupt(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)
from nslpv_compat.cli import main
main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "nslpv: Interrupted.\n")


@pytest.mark.parametrize(
    ("name", "flags", "steps"),
    [
        (
            "controller_loop",
            ["--iterations", 2],
            ["reducing to controller", "pass 2 of Algorithm 1"],
        ),
        ("farokhi_discrete", ["--keep", 1, "--order", 1], ["fitting, round 6", "sums of squares"]),
    ],
)
def test_every_kind_of_model_reports_its_steps(nslpv, caplog, name, flags, steps):
    nslpv("example", name, "-o", "in.mat")
    with caplog.at_level(logging.INFO, "nslpv_compat"):
        assert nslpv("reduce", "in.mat", "-o", "out.mat", *flags)[0] == 0
        nslpv("reproduce", "nine_values")
    for step in (*steps, "writing out.mat", "nine_values: figure 1"):
        assert step in caplog.text
