"""Where tests, common causes and random values meet --set, negations and observations."""

import math

import pytest

from bnfta import Analysis, InputError, from_dict

RATE, INTERVAL, REPAIR = 0.3, 2.0, 0.5
REPAIRED = {"rate": RATE, "test_interval": INTERVAL, "repair_time": REPAIR}


def grouped(**factors):
    events = {"A": {"rate": 0.01}, "B": {"rate": 0.01}, "C": {"rate": "lam"}}
    groups = {"G": {"members": ["A", "B"], **(factors or {"beta": 0.1})}}
    data = {"time": 10, "parameters": {"lam": 0.02}, "events": events, "gates": {"T": {"and": ["A", "B", "C"]}}}
    return from_dict(data | {"common_causes": groups})


def failed(span):
    return -math.expm1(-RATE * span)


@pytest.mark.parametrize("names", [("G", "G.rate"), ("C", "C.rate"), ("lam", "C.rate")])
def test_one_value_cannot_be_changed_under_two_names(names):
    for fixed, varied in (names, names[::-1]):
        with pytest.raises(InputError, match="only one of them"):
            Analysis(grouped(), set={fixed: 0.5}).sweep({varied: [0.1, 0.2]})


@pytest.mark.parametrize("owner", ["C", "G"])
def test_the_order_of_changes_does_not_matter(owner):
    changes = [(f"{owner}.overhaul_interval", 6), (f"{owner}.test_coverage", 0.5), (f"{owner}.test_interval", 3)]
    first, second = (Analysis(grouped(), set=dict(own)).probability().rows for own in (changes, changes[::-1]))
    assert first == second != Analysis(grouped()).probability().rows


@pytest.mark.parametrize("phi", [[{"interval": [0.5, 0.6]}, {"interval": [0.1, 0.2]}], [0.5, "lam"]])
def test_phi_factors_that_cannot_sum_to_one_are_refused(phi):
    with pytest.raises(InputError, match="must sum to 1"):
        grouped(phi=phi)


def test_fuzzy_phi_factors_have_a_warning():
    result = Analysis(grouped(phi=[{"interval": [0.8, 0.9]}, {"interval": [0.1, 0.2]}]), alpha=0).probability()
    assert any("not held to a sum of 1" in warning for warning in result.warnings)


def test_the_end_of_a_repair_is_a_failure_of_its_negation():
    model = from_dict({"time": 5, "events": {"A": REPAIRED}, "gates": {"T": {"not": "A"}}})
    (row,) = Analysis(model).probability(measures="failures").rows
    assert row["upper"] == pytest.approx(2 * failed(INTERVAL) * (1 - failed(REPAIR)), rel=1e-8)


def test_an_observation_during_a_repair():
    model = from_dict({"time": 3, "events": {"A": REPAIRED}, "gates": {"T": {"or": ["A"]}}})
    (row,) = Analysis(model).probability(given=["A@2.3"]).rows
    stays = failed(0.3) / failed(2.3)
    assert row["upper"] == pytest.approx(stays + (1 - stays) * failed(0.7), rel=1e-9)


def test_the_finding_on_a_sil_names_the_state():
    assert "T=ok" in Analysis(grouped()).probability("T=ok", measures="pfd_avg").findings[0]


def test_a_fuzzy_sd_says_that_it_is_no_bound():
    events = {"A": {"distribution": "uniform", "low": 0.1, "high": 0.3}, "B": {"interval": [0, 1]}}
    result = Analysis(from_dict({"events": events, "gates": {"T": {"xor": ["A", "B"]}}}), alpha=0).uncertainty(
        samples=32
    )
    assert any("`sd`" in warning for warning in result.warnings)


@pytest.mark.parametrize("period", [{"interval": [10, 50]}, {"distribution": "uniform", "low": 10, "high": 50}])
def test_a_mean_over_tests_at_uncertain_times_is_refused(period):
    events = {"A": {"probability": {"periodic-test": [1e-3, 0.5, period, 10, {"time": []}]}}}
    analysis = Analysis(from_dict({"time": 100, "events": events, "gates": {"T": {"or": ["A"]}}}))
    with pytest.raises(InputError, match=r"'A'.* fuzzy or random times"):
        analysis.sweep(measures="pfd_avg")
