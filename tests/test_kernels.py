"""Machine code gives what the interpreter gives, and a stored copy is used only while it is current."""

import importlib.util
import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest

from bnfta import kernels, tuning
from bnfta.kernels import machine_code

HEAD = "import math\nfrom bnfta.kernels import Kernel, apart, inlined\n"


@pytest.fixture
def define(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "_steps_done", tuning.INTERPRETED_STEPS)
    monkeypatch.setattr(sys, "pycache_prefix", None)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))

    def load(source):
        (path := tmp_path / "loops.py").write_text(HEAD + source)
        spec = importlib.util.spec_from_file_location("loops", path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.loop

    return load


def expression(rng, depth, whole):
    if not depth:
        return rng.choice(["i", "j", "(i < j)", "3", "(-2)", "True", "a[-1]"] + ["x", "y", "0.1"] * (not whole))
    forms = ["({} + {})", "({} - {})", "({} * {})", "min({}, {})", "max({}, {}, {})", "abs({})", "(-{})", "(not {})"]
    forms += [
        "({} and {})",
        "({} or {})",
        "({} if {} else {})",
        "({} < {} <= {})",
        "({} != {})",
        "({} >= {})",
        "int({})",
    ]
    if whole or rng.random() < 0.3:
        whole = True
        forms += ["({} // ({} or 5))", "({} % ({} or -5))", "({} & {})", "({} | {})", "({} ^ {})", "({} >> 1)"] * 2
    else:
        forms += ["({} / ({} or 7))", "math.sqrt(abs({}))", "math.log1p(abs({}))", "math.cos({})", "(abs({}) ** 0.3)"]
    return rng.choice(forms).format(*(expression(rng, depth - 1, whole) for _ in range(3)))


def test_random_expressions_mean_what_they_do_in_python(define):
    rng = random.Random(0)
    body = "".join(f"    out[{at}] = {expression(rng, rng.randint(1, 3), at % 2)}\n" for at in range(200))
    loop = define(f"@Kernel\ndef loop(i, j, x, y, a, out):\n{body}")
    for _ in range(60):
        arguments = (
            rng.randint(-9, 9),
            rng.randint(-9, 9),
            rng.uniform(-9, 9),
            rng.choice([0.0, 2.5]),
            np.arange(-9, -6),
        )
        compiled, interpreted = np.zeros((2, 200))
        loop.sized(0)(*arguments, compiled)
        loop._interpreted(*arguments, interpreted)
        assert compiled == pytest.approx(interpreted, rel=1e-15, abs=0)


FLOW = """
@inlined
def ordered(a, b):
    if a > b:
        return b, a
    return a, b

@Kernel
def loop(table, step, strict):
    total = 0
    rows, columns = table.shape
    for row in range(rows - 1, -1, -1):
        for column in range(0, columns, step):
            if table[row, column] == 1:
                continue
            low, high = ordered(table[row, column], table[row - 1, column])
            if strict and low == high:
                break
            total += high / 4 - low
            table[row, column], table[row - 1, column] = low, high
        else:
            total *= 2
        while total > 9:
            total -= 7
    return total + column
"""


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, np.int32, np.int64, np.float32, float])
def test_loops_on_arrays_of_each_type_and_layout(define, dtype):
    loop = define(FLOW)
    for view, strict in ((np.s_[:], True), (np.s_[::-1, 1::2], False)):
        ours, theirs = (np.random.default_rng(1).integers(-2, 3, (6, 9)).astype(dtype) for _ in range(2))
        assert loop.sized(0)(ours[view], np.int32(2), strict) == loop._interpreted(theirs[view], 2, strict)
        assert (ours == theirs).all()


def test_nan_compares_as_in_python(define):
    loop = define(
        "@Kernel\ndef loop(x):\n    return (x != x) + 2 * (x < 1) + 4 * (not x >= 1) + 8 * bool(x) + 16 * (not x)"
    )
    assert loop.sized(0)(math.nan) == 13


@pytest.mark.parametrize("line", ["a[1:] = 0", "a.fill(0)", "a[0, 0] = 1", "b = a", "a[0] = 2 ** len(a)", "print(a)"])
def test_what_has_no_translation_is_refused(define, line):
    with pytest.raises(TypeError, match=r"loops\.py:5: a kernel cannot say"):
        machine_code.machine_code(define(f"@Kernel\ndef loop(a):\n    {line}")._function, [np.zeros(3)])


def test_stored_code_is_used_only_while_it_is_whole_and_current(define, tmp_path, monkeypatch):
    source = "STEP = {}\n@inlined\ndef moved(x):\n    return x {} STEP\n@Kernel\ndef loop(x):\n    return moved(x)"
    made, compile_it = [], machine_code._compile
    monkeypatch.setattr(machine_code, "_compile", lambda *given: made.append(1) or compile_it(*given))

    def result(*parts):
        return define(source.format(*parts)).sized(0)(10), len(made)

    assert [result(1, "+"), result(1, "+"), result(2, "+"), result(2, "*")] == [(11, 1), (11, 1), (12, 2), (20, 3)]
    (stored,) = tmp_path.glob("__pycache__/*.kernel")
    stored.write_bytes(stored.read_bytes()[:-40])
    assert result(2, "*") == (20, 4)


def test_a_package_that_cannot_be_written_keeps_its_code_at_home(define, tmp_path):
    (tmp_path / "__pycache__").touch()
    assert define("@Kernel\ndef loop(x):\n    return x > 1").sized(0)(2) is True
    assert len(list(tmp_path.glob("home/bnfta/*.kernel"))) == 1


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")
@pytest.mark.parametrize("fault", ["", "open", "group", "open above", "owner", "relative"])
def test_code_is_neither_read_nor_kept_where_others_can_write(fault, define, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    source, folder = "@Kernel\ndef loop(x):\n    return x + {}", tmp_path / "home" / "bnfta"
    define(source.format(1)).sized(0)(1)
    (stored,) = folder.iterdir()
    before, made, compile_it = stored.read_bytes(), [], machine_code._compile
    monkeypatch.setattr(machine_code, "_compile", lambda *given: made.append(1) or compile_it(*given))
    folder.chmod({"open": 0o707, "group": 0o770}.get(fault, 0o700))
    folder.parent.chmod(0o777 if fault == "open above" else 0o1777)
    if fault == "owner":
        monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    if fault == "relative":
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("XDG_CACHE_HOME", "home")
        monkeypatch.setenv("HOME", str(tmp_path / "elsewhere"))
    assert (define(source.format(1)).sized(0)(1), bool(made)) == (2, bool(fault))
    assert define(source.format(2)).sized(0)(1) == 3
    assert (stored.read_bytes() == before) == bool(fault)


def test_a_source_that_changed_after_import_is_not_compiled(define):
    old = define("@Kernel\ndef loop(x):\n    return x + 1")
    define("@Kernel\ndef loop(x):\n    return x + 2")
    with pytest.warns(RuntimeWarning, match="has changed"):
        assert old.sized(0)(1) == 2


@pytest.mark.parametrize(
    "fault", ["sys.modules['llvmlite'] = None", "machine_code._compile = machine_code._cached = None"]
)
def test_any_failure_of_the_compiler_leaves_the_answer_with_one_warning(fault):
    script = f"""
import sys
from bnfta import Analysis, Event, Gate, Model, tuning
from bnfta.kernels import machine_code
{fault}
tuning.INTERPRETED_STEPS = 0
model = Model(events=[Event("A", 0.5), Event("B", 0.25)], gates=[Gate("T", "or", ["A", "B"])])
print(Analysis(model).diagnose("T", "A").rows[0]["lower"])
"""
    done = subprocess.run([sys.executable, "-W", "always", "-c", script], capture_output=True, text=True)
    assert float(done.stdout) == pytest.approx(0.8)
    assert done.stderr.count("RuntimeWarning: bnfta interprets its loops") == 1
