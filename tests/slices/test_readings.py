"""Readings that would otherwise be lost or misread without a word, and what is worked out from them."""

import math

import pandas
import pytest
from sliced_models import analysis, sensor, unit

import bnfta

WATCHED = {"step": 24, "nodes": {"U": unit(0.05), "Alarm": sensor("U")}}


def test_readings_in_one_slice_bring_a_warning():
    watched = analysis(WATCHED)
    assert not watched.diagnose(["Alarm=ringing@24", "Alarm=ringing@48", "U=ok@30"]).warnings
    [warning] = watched.diagnose(["Alarm=ringing@30", "Alarm=quiet@0", "Alarm=ringing@24"]).warnings
    assert "Alarm is read at 24 and at 30" in warning
    with pytest.raises(bnfta.ImpossibleEvidenceError, match="holds one state in that slice"):
        watched.diagnose(["Alarm=ringing@24", "Alarm=quiet@30"])


def test_the_monitor_warns_of_readings_in_one_slice():
    monitor = analysis(WATCHED).monitor()
    assert not monitor.observe({"Alarm": "ringing"}, time=24).warnings
    assert "Alarm is read at 24 and at 30" in monitor.observe({"Alarm": "ringing"}, time=30).warnings[0]
    with pytest.raises(bnfta.ImpossibleEvidenceError, match="holds one state in that slice"):
        monitor.observe({"Alarm": "quiet"}, time=31)
    assert not monitor.observe({"Alarm": "quiet"}).warnings


def test_the_monitor_warns_of_a_sensor_that_is_drawn_once():
    monitor = analysis(
        {"events": {"P": {"rate": 0.001}}, "nodes": {"Alarm": sensor("P") | {"redrawn": False}}}
    ).monitor()
    assert not monitor.observe({"Alarm": "quiet"}, time=1).warnings
    assert "drawn once" in monitor.observe({"Alarm": "ringing"}, time=2).warnings[0]


def test_the_monitor_counts_each_likelihood():
    monitor = analysis(WATCHED).monitor("U=failed")
    for count in (1, 2, 3):
        [row] = monitor.observe(likelihood={"U": [1, 3]}, time=24).rows
        assert row["lower"] == pytest.approx(0.05 * 3**count / (0.95 + 0.05 * 3**count))


def test_a_monitor_that_is_too_large_says_what_helps():
    many = analysis({"step": 1, "nodes": {f"U{n}": unit(0.1, name=f"U{n}") for n in range(30)}})
    with pytest.raises(bnfta.LimitError, match="name fewer `events` and `observed`"):
        many.monitor()
    assert many.monitor("U1=failed", observed="U2").observe(time=1).rows[0]["lower"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("time;Alarm\n984;quiet\n1.008;ringing\n", None),
        ("time\tAlarm\n0,5\tquiet\n1.008\tringing\n", None),
        ("time;Alarm\n0.5;quiet\n24.125;ringing\n", 24.125),
        ("time,Alarm\n24.125,ringing\n", 24.125),
    ],
)
def test_a_point_that_may_separate_thousands(text, last, tmp_path):
    (log := tmp_path / "log.csv").write_text(text)
    if last is None:
        with pytest.raises(bnfta.InputError, match=r"log.csv:3.*write 1008 or 1\.0080"):
            analysis(WATCHED).diagnose(log=log)
    else:
        assert analysis(WATCHED).diagnose(log=log).rows[0]["time"] == last


@pytest.mark.parametrize("count", [161, 400])
def test_no_explanation_comes_from_a_probability_that_underflows(count):
    nodes = {f"S{n}": sensor("H", 0.01, 0.01002) | {"redrawn": False} for n in range(count)}
    given = dict.fromkeys(nodes, "ringing")
    result = analysis({"events": {"H": 0.5}, "nodes": nodes}).diagnose(given, "H", explanations=1, inspections=1)
    assert result.rows[0]["lower"] == pytest.approx(1 / (1 + 1.002**-count))
    assert not result.tables
    assert sum("at least 1e-300" in warning for warning in result.warnings) == 2


def test_explanations_and_inspections_from_a_long_log():
    nodes = {"U": unit(0.05, 0.2), "Alarm": sensor("U", 0.01, 0.02)}
    data = {"step": 1, "events": {"P": 0.3}, "gates": {"T": {"or": ["P", "U"]}}, "nodes": nodes}
    log = pandas.DataFrame({"time": range(400), "Alarm": "ringing"})
    failed = 0.0
    for _ in range(399):
        ahead = failed * 0.8 + (1 - failed) * 0.05
        failed = 2 * ahead / (1 + ahead)
    either = 1 - 0.7 * (1 - failed)
    tables = analysis(data).diagnose("T", log=log, explanations=3, inspections=2).tables
    joint = {("U",): 0.7 * failed, ("P", "U"): 0.3 * failed, ("P",): 0.3 * (1 - failed)}
    found = {tuple(sorted(row["members"])): row["lower"] * either for row in tables["explanations"]}
    assert found == pytest.approx(joint)
    entropies = {
        name: -sum(x * math.log2(x) for x in (p / either, 1 - p / either)) for name, p in [("U", failed), ("P", 0.3)]
    }
    assert {row["event"]: row["gain"] for row in tables["inspections"]} == pytest.approx(entropies)


def test_the_monitor_and_cases_weigh_the_trees():
    def tree(frequency, barrier):
        sequences = {
            "Held": {"path": [f"{barrier}=ok"], "outcome": "Safe"},
            "Lost": {"path": [f"{barrier}=failed"], "outcome": "Damage"},
        }
        return {"frequency": frequency, "sequences": sequences}

    plant = analysis(
        WATCHED | {"time": 24, "events": {"P": 0.1}, "event_trees": {"A": tree(1, "U"), "B": tree(100, "P")}}
    )
    [row] = plant.diagnose("Damage", "U=failed").rows
    assert row["lower"] == pytest.approx(0.05 * 11 / 10.05)
    assert {row["event"] for row in plant.monitor().observe().rows} == {"P", "U", "Alarm"}
    monitor = plant.monitor("U=failed")
    assert monitor.observe("Damage", 24).rows[0]["lower"] == pytest.approx(row["lower"])
    cases = plant.diagnose_cases(pandas.DataFrame({"Damage": ["failed", ""]}), ["U=failed", "A"])
    assert [one["lower"] for one in cases.rows] == pytest.approx([row["lower"], 0.05 / 10.05])
    assert "only once one of them is observed" in cases.tables["rejected"][0]["reason"]
