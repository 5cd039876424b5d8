"""Many cases at once, against enumeration and against one diagnosis for each."""

import random

import pandas
import pytest
from distributed import Client, LocalCluster
from models import ANY_KIND, random_diagram, random_tree
from oracle import Oracle, extremes

from bnfta import tuning
from bnfta.analysis.analysis import Analysis
from bnfta.analysis.solving import cases
from bnfta.errors import ImpossibleEvidenceError, InputError, LimitError
from bnfta.fuzzy.numbers import Interval, Triangular
from bnfta.model.elements import Event, Gate, Node, Parameter, Row
from bnfta.model.model import Model

_NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}

PAIR = Model(events=[Event("A", 0.1), Event("B", 0.2), Event("Never", 0.0)], gates=[Gate("T", "or", ["A", "B"])])


def random_cases(seed, columns, count=12):
    rng = random.Random(seed)
    return [{name: rng.choice([None, *states]) for name, states in columns.items()} for _ in range(count)]


def cuts(rows):
    return [end for row in rows for end in (row["lower"], row["upper"])]


@pytest.mark.parametrize("corners", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_against_enumeration(seed, corners, monkeypatch):
    if not corners:
        monkeypatch.setattr(tuning, "QUICK_CORNERS", 0)
        monkeypatch.setattr(tuning, "SLOW_CORNERS", 0)
    model = random_tree(seed, kinds=ANY_KIND, fuzzy=3) if seed > 1 else random_diagram(seed, fuzzy=2)
    table = random_cases(seed, dict.fromkeys(["T", model.gates[0].name, "E0", "E1"], (True, False)), 8)
    result = Analysis(model, alpha=0).diagnose_cases(pandas.DataFrame(table))
    oracle = Oracle(model)
    points = oracle.corners(0)
    given = [{name: state for name, state in case.items() if state is not None} for case in table]
    impossible = [at for at, seen in enumerate(given) if not any(oracle.probability(w, **seen) for w in points)]
    assert [row["case"] for row in result.tables["rejected"]] == impossible
    assert {row["case"] for row in result.rows} == set(range(len(table))) - set(impossible)
    for row in result.rows:
        expected = extremes(oracle.posterior(w, row["event"], given[row["case"]]) for w in points)
        assert (row["lower"], row["upper"]) == pytest.approx(expected, rel=1e-9), row
        assert row["bounds"] == "exact"


@pytest.mark.parametrize("together", [True, False])
def test_times_tables_spares_and_shared_parameters(together, monkeypatch):
    def refuse(*_):
        raise LimitError("too large")

    if not together:
        monkeypatch.setattr(cases, "Switched", refuse)
    model = Model(
        time=2,
        parameters=[Parameter("p", Interval(0.1, 0.3))],
        events=[Event("A", rate=0.3), Event("B", rate=0.5, dormancy=0.2), Event("C", "p"), Event("D", "p")],
        nodes=[Node("Power", ["on", "weak", "off"], table=[Row([], [0.7, 0.2, 0.1])])],
        gates=[Gate("T", "or", ["S", "C", "D", "Power=off"]), Gate("S", "spare", ["A", "B"])],
    )
    two = ("ok", "failed")
    table = random_cases(1, {"T": two, "A@1": two, "C": two, "Power": ("on", "weak", "off")})
    analysis, events = Analysis(model, alpha=0, time=[0.5, 2]), ["A", "B", "C", "D", "Power"]
    result = analysis.diagnose_cases(pandas.DataFrame(table), events)
    for at, case in enumerate(table):
        given = [f"{name[0]}={state}{name[1:]}" if "@" in name else f"{name}={state}" for name, state in case.items()]
        rows = [row for row in result.rows if row["case"] == at]
        try:
            expected = analysis.probability(events, given=[text for text in given if "None" not in text]).rows
        except ImpossibleEvidenceError:
            expected = []
        assert cuts(rows) == pytest.approx(cuts(expected), rel=1e-8)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_bad_rows_do_not_stop_the_rest(tmp_path, suffix):
    rows = [["u1", "Failed", "ok", ""], ["u2", "ok", "failed", ""], ["u3", "broken", "", ""], ["u4", "", "", "1"]]
    rows += [["u1", "ok", "", ""], ["u5", "", "", ""]]
    frame, path = pandas.DataFrame(rows, columns=["pump", "T", "A", "Never"]), tmp_path / f"cases.{suffix}"
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path, index=False)
    result = Analysis(PAIR).diagnose_cases(path, "B")
    assert {row["case"]: row["lower"] for row in result.rows} == pytest.approx({"u1": 1, "u5": 0.2})
    reasons = {row["case"]: row["reason"] for row in result.tables["rejected"]}
    assert "impossible" in reasons["u2"] and "'broken'" in reasons["u3"] and "impossible" in reasons["u4"]
    assert "earlier row" in reasons["u1"]
    assert any(warning.startswith(str(path)) and "'u3'" in warning for warning in result.warnings)
    with pytest.raises(InputError):
        result.save(path)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["Nevr", "T"], "did you mean 'Never'"),
        (["A", "A"], "twice"),
        (["A@soon", "T"], "soon"),
        (["A=ok", "T"], "state"),
    ],
)
def test_bad_headings(columns, message):
    with pytest.raises(InputError, match=message):
        Analysis(PAIR).diagnose_cases(pandas.DataFrame([["ok", "ok"]], columns=columns))


def test_a_case_that_is_impossible_only_at_the_core():
    model = Model(events=[Event("A", Triangular(0, 0, 0.5)), Event("B", 0.2)], gates=[Gate("T", "and", ["A", "B"])])
    result = Analysis(model, alpha=[0, 1]).diagnose_cases(pandas.DataFrame({"A": ["failed"]}), "T")
    assert [row["lower"] for row in result.rows] == [pytest.approx(0.2), None]


def test_on_a_local_dask_cluster(monkeypatch):
    monkeypatch.setattr(tuning, "CASE_LANES", 2)
    frame = pandas.DataFrame(random_cases(0, dict.fromkeys(["T", "E0", "E3"], ("ok", "failed"))))
    model = random_tree(3, fuzzy=2)
    local = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**local, scheduler_kwargs=_NO_DASHBOARD) as cluster, Client(cluster) as client:
        sent = Analysis(model, alpha=0, executor=client.get_executor()).diagnose_cases(frame)
        assert cluster.scheduler.n_tasks > 1
    assert sent.rows == Analysis(model, alpha=0).diagnose_cases(frame).rows
