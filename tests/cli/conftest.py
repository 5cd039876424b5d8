import json
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest

from bnfta.cli.program import run

MODEL = """\
bnfta: 1
top: Top
time: 100
time_unit: h
events:
  A: {probability: {triangular: [0.05, 0.1, 0.2]}, label: 主泵 stops}
  B: {probability: 0.2, label: "=1+1"}
  C: {rate: 0.003}
gates:
  Top: {or: [A, Both]}
  Both: {and: [B, C]}
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    Path("m.yaml").write_text(MODEL, encoding="utf-8")
    return tmp_path


@pytest.fixture
def bnfta(capsys):
    return lambda line: Outcome(run(shlex.split(line)), *capsys.readouterr())
