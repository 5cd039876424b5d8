"""What only a whole process shows: streams, signals and start-up."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

BNFTA = [sys.executable, "-m", "bnfta"]
HEAVY = {"pandas", "scipy", "networkx", "matplotlib", "pgmpy", "llvmlite", "lxml", "rich.console", "openpyxl", "jinja2"}
ONLY_WHEN_NEEDED = ("bnfta.reporting", "bnfta.serving", "bnfta.kernels.")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def process(*arguments, **environment):
    return subprocess.run(arguments, capture_output=True, env={**os.environ, **environment}, timeout=60)


def with_slow_analysis(body):
    """A command line whose analysis does `body` instead."""
    script = f"""
import hashlib, time
from bnfta.analysis import analysis
def slow(model, progress, **_):
    {body}
analysis.Analysis = slow
from bnfta.cli import main
main()
"""
    return [sys.executable, "-c", script, "analyze", "m.yaml"]


@pytest.mark.parametrize("command", ["analyze", "diagnose"])
def test_a_small_run_loads_no_heavy_library(command):
    done = process(sys.executable, "-X", "importtime", "-m", "bnfta", command, "m.yaml")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0
    assert "numpy" in loaded
    assert not loaded & HEAVY
    assert not {name for name in loaded if name.startswith(ONLY_WHEN_NEEDED)}


def test_a_console_that_is_not_utf8():
    table = process(*BNFTA, "analyze", "m.yaml", "--event", "A", PYTHONIOENCODING="ascii").stdout.decode("ascii")
    assert "alpha = 0" in table
    assert "\\u4e3b\\u6cf5 stops" in table
    data = process(*BNFTA, "analyze", "m.yaml", "--event", "A", "--format", "json", PYTHONIOENCODING="cp1252").stdout
    assert json.loads(data)["rows"][0]["label"] == "主泵 stops"


@pytest.mark.parametrize("format", ["table", "csv"])
def test_a_reader_that_has_left_is_no_error(format):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*BNFTA, "analyze", "m.yaml", "--format", format], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


@posix
@pytest.mark.parametrize("work", ["time.sleep(60)", "hashlib.pbkdf2_hmac('sha256', b'', b'', 10**9)"])
def test_ctrl_c_stops_promptly_even_inside_compiled_code(work):
    command = with_slow_analysis(f"print(flush=True); {work}")
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as running:
        try:
            running.stdout.readline()
            time.sleep(0.1)
            running.send_signal(signal.SIGINT)
            assert running.wait(5) == 130
        finally:
            running.kill()
        assert running.stderr.read().strip() == b"interrupted"


@posix
def test_progress_shows_on_a_terminal_only():
    command = with_slow_analysis("progress and progress('[red]compiling', 1, 4); time.sleep(2.5); raise SystemExit")
    screen, terminal = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with (
        subprocess.Popen(command, stderr=terminal, env=environment),
        subprocess.Popen(command, stderr=subprocess.PIPE, env=environment) as piped,
    ):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        assert piped.stderr.read() == b""
    assert b"[red]compiling" in shown
    assert b"25%" in shown


def test_completion_and_version():
    done = process(*BNFTA, _BNFTA_COMPLETE="bash_complete", COMP_WORDS="bnfta diagnose --gi", COMP_CWORD="2")
    assert done.stdout.split() == [b"plain,--given"]
    assert process(*BNFTA, "--version").stdout.startswith(b"bnfta 0.")
