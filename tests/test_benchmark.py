"""The benchmark runs, and its peers agree with bnfta. Its times are not judged here."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bnfta

RUN = Path(__file__).parent.parent / "benchmarks" / "run.py"


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("scram"), reason="needs Linux and scram")
def test_the_benchmark_compares_answers(tmp_path):
    tree = next(path for path in bnfta.copy_example("tank", tmp_path) if path.suffix == ".xml")
    command = [sys.executable, RUN, tree, "--time", "8760", "--parts", "peers,levels,scaling", "--sizes", "100"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "| exact | agree |" in output
    assert output.count("\n| tank | ") == 2 and "\n| 100 | " in output
