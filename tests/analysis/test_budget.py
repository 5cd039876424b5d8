"""A stated budget reaches every loop. The clock here moves by a fixed step whenever it is read."""

import math
from dataclasses import replace
from itertools import count

import pytest
from models import ANY_KIND, random_tree

from bnfta import (
    Analysis,
    Event,
    Gate,
    Interval,
    LimitError,
    Model,
    Parameter,
    Triangular,
    Weibull,
    budget,
    context,
    tuning,
)
from bnfta.bounds import bound

UNITS = [Gate(f"U{at}", "pand", [f"A{at}", f"A{at + 1}"]) for at in range(5)]
ORDERED = Model(events=[Event(f"A{at}", rate=1 + at) for at in range(6)], gates=[*UNITS, Gate("T", "or", ["U0", "U4"])])
WORN = Model(
    events=[Event("A", rate=Interval(1, 2)), Event("B", lifetime=Weibull(2, 1))], gates=[Gate("T", "pand", ["B", "A"])]
)


def ticking(monkeypatch, step):
    clock = count(context.clock(), step).__next__
    for module in (budget, context):
        monkeypatch.setattr(module, "clock", clock)


@pytest.mark.parametrize(("model", "mttf"), [(ORDERED, False), (WORN, False), (WORN, True)])
def test_a_dynamic_module_that_outlasts_the_budget_is_refused(monkeypatch, model, mttf):
    ticking(monkeypatch, 1.0)
    with pytest.raises(LimitError, match=r"dynamic module .*--budget"):
        Analysis(model, top="T", time=1, budget=5).probability(mttf=mttf)


def test_a_refusal_spoils_no_later_question(monkeypatch):
    analysis = Analysis(ORDERED, top="T", time=1, budget=5)
    with monkeypatch.context() as slow:
        ticking(slow, 1.0)
        with pytest.raises(LimitError):
            analysis.probability()
    assert analysis.probability().rows == Analysis(ORDERED, top="T", time=1).probability().rows


def test_the_posteriors_of_gates_are_held_to_it(monkeypatch):
    ticking(monkeypatch, 0.2)
    with pytest.raises(LimitError, match="posteriors of the gates"):
        Analysis(random_tree(1, events=24, gates=45, kinds=ANY_KIND), budget=2, engine="bdd").diagnose()


def test_a_loop_that_cannot_end_in_time_is_refused_at_once(monkeypatch):
    ticking(monkeypatch, 1.0)
    done = []
    with budget.held_to(100), pytest.raises(LimitError, match=r"counting needs about \d,\d\d\d s more"):
        done.extend(budget.paced(range(1000), "counting"))
    assert done == [0]


def test_no_share_of_the_time_goes_far_past_the_budget():
    with budget.held_to(1):
        assert context.Context().at_least(60).remaining < 1 + budget.GRACE_SECONDS
    assert context.Context().at_least(60).remaining > 50


def test_bounds_are_kept_when_time_runs_out_in_tightening_them(monkeypatch):
    def too_late(*_):
        raise budget.OutOfTimeError("too late")

    monkeypatch.setattr(bound, "bisect", too_late)
    events, gates = [Event(name, "p") for name in "AB"], [Gate("T", "xor", ["A", "B"])]
    (row,) = (
        Analysis(Model(events=events, gates=gates, parameters=[Parameter("p", Interval(0.2, 0.8))]), alpha=0)
        .probability()
        .rows
    )
    assert (row["bounds"], row["lower"], row["upper"]) == ("outer", pytest.approx(0.32), pytest.approx(0.68))


def test_a_spent_budget_evaluates_one_middle_and_shares_it_only_with_boxes_that_hold_it(monkeypatch):
    found, at_middles = [], bound._with_middles

    def when_spent(task):
        monkeypatch.setattr(tuning, "QUICK_CORNERS", 0)
        found.append(at_middles(replace(task, context=task.context.lasting(-1), proved=None)))
        return task.proved

    monkeypatch.setattr(bound, "_with_middles", when_spent)
    events, gates = [Event(name, rate="r") for name in "AB"], [Gate("T", "xor", ["A", "B"])]
    model = Model(events=events, gates=gates, parameters=[Parameter("r", Triangular(0.1, 0.5, 2))])
    Analysis(model, time=[1, 2], alpha=[0, 0.5], budget=0.2).probability()
    early = 2 * math.exp(-0.775) * -math.expm1(-0.775)
    assert found[0].attained_lower[0, :4] == pytest.approx([early, early, math.nan, math.nan], nan_ok=True)
