"""Every question, on every kind of model and every pair of kinds, crisp and fuzzy.

A cell either equals the answer from the list of possible worlds, or is a refusal that `REFUSALS` has, with its reason.
The fuzzy models take each pair of kinds in one order. With BNFTA_TEST_MATRIX=all they take both, as the crisp ones do.
"""

import math
import os
from collections.abc import Callable
from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np
import pandas
import pytest
from kinds import (
    CRISP,
    CUT,
    KINDS,
    TIME,
    bow_tie,
    chains,
    dynamic,
    frequencies,
    model_of,
    proof_tests,
    slices,
    state_links,
    tables,
)
from scipy.optimize import minimize
from worlds import Worlds

import bnfta
from bnfta import Analysis

EARLY = 1.0


class Cell:
    """One model, with its analysis and its worlds."""

    def __init__(self, kinds, fuzzy):
        self.kinds, self.fuzzy, self.file = kinds, fuzzy, model_of(kinds, fuzzy)
        self.model, self.top, self.worlds = bnfta.from_dict(self.file), self.file["top"], Worlds(self.file)
        self.analysis, self.forced = self.with_options(), cache(lambda name, state: Worlds(self.file, {name: state}))
        self.given = [(self.top, TIME), ("Shock=ok", TIME), ("Supply=ok", EARLY)]

    def with_options(self, **options):
        # A budget lets bisection go on to the last digit, so the briefer limits of a report stand in for one.
        return Analysis(self.model, alpha=0 if self.fuzzy else None, **options)._hurried()

    def values(self, point, shock=0.5):
        return (*zip((kind.__name__ for kind in self.kinds), point, strict=True), ("shock", shock))

    @property
    def middle(self):
        return self.values([CRISP] * len(self.kinds))

    def grid(self):
        return list(product((CUT[0], CRISP, CUT[1]) if self.fuzzy else [CRISP], repeat=len(self.kinds)))

    def posterior(self, values, statement, given):
        return self.worlds.weight(values, statement, *given) / self.worlds.weight(values, *given)

    def check(self, row, truth, prefix=""):
        """`truth(values)` is the crisp answer. Outer bounds must hold it, and any other ends be its extremes."""
        lower, upper, bounds = (row[prefix + field] for field in ("lower", "upper", "bounds"))
        found = {point: truth(self.values(point)) for point in self.grid()}
        if not self.fuzzy:
            assert bounds == "exact" or row.get("error", 1) < 1e-8, row
        for end, sign in ((lower, 1), (upper, -1)):
            start = min(found, key=lambda point, sign=sign: sign * found[point])
            extreme, tolerance = found[start], 1e-3 if bounds == "estimate" and self.fuzzy else 1e-8
            if self.fuzzy and bounds != "outer" and end != near(extreme, tolerance):  # It lies inside the cut.
                search = minimize(
                    lambda x, s=sign: s * truth(self.values(x)), start, bounds=[CUT] * len(start), tol=1e-14
                )
                extreme = sign * search.fun
            assert end == near(extreme, tolerance) or (bounds == "outer" and sign * end < sign * extreme), (
                row,
                extreme,
            )


def near(expected, tolerance=1e-8):
    return pytest.approx(expected, rel=tolerance, abs=1e-12)


def text_of(row):
    return row["event"] if row["state"] == "failed" else f"{row['event']}={row['state']}"


def as_given(statements):
    return [f"{text}@{time}" for text, time in statements]


def check_posteriors(cell, rows, given):
    assert rows
    for row in rows:
        statement = text_of(row), row["time"]
        cell.check(row, lambda values, statement=statement: cell.posterior(values, statement, given))
        if row.get("prior_lower") is not None:
            cell.check(row, lambda values, own=statement: cell.posterior(values, own, []), "prior_")


def scale(cell, values):
    """What the weights of all the worlds sum to, if the top event has a frequency; and otherwise 1."""
    return cell.worlds.weight(values)


def probability(cell):
    rows = cell.with_options(time=[EARLY, TIME]).probability().rows
    assert len(rows) == 2
    for row in rows:
        cell.check(row, lambda values, time=row["time"]: cell.worlds.weight(values, (cell.top, time)))


def probability_given(cell):
    given = [("Down=ok", EARLY), ("Supply", TIME)]
    (row,) = cell.analysis.probability(given=as_given(given)).rows
    cell.check(row, lambda values: scale(cell, values) * cell.posterior(values, (cell.top, TIME), given))


def diagnosis(cell):
    check_posteriors(cell, cell.analysis.diagnose(as_given(cell.given)).rows, cell.given)


def log(cell):
    table = pandas.DataFrame({"time": [EARLY, TIME], "Down": ["ok", "failed"], cell.top: ["ok", "failed"]})
    table = table if cell.top == "Down" else table.assign(Damage=["", "failed"])
    given = [("Down=ok", EARLY), ("Down", TIME), (cell.top, TIME)]
    check_posteriors(cell, cell.analysis.diagnose(events="Supply", log=table).rows, given)


def cases(cell):
    table = pandas.DataFrame({cell.top: ["failed", "ok"], f"Shock@{EARLY}": ["ok", ""]}, index=["first", "second"])
    rows = cell.analysis.diagnose_cases(table, ["Supply", "Down"]).rows
    for name, given in {"first": [(cell.top, TIME), ("Shock=ok", EARLY)], "second": [(f"{cell.top}=ok", TIME)]}.items():
        check_posteriors(cell, [row for row in rows if row["case"] == name], given)


def monitor(cell):
    watching = cell.analysis.monitor()
    check_posteriors(cell, watching.observe("Supply=ok", EARLY).rows, cell.given[2:])
    check_posteriors(cell, watching.observe([cell.top, "Shock=ok"], TIME).rows, cell.given)


def guidance(cell):
    given = [(cell.top, TIME)]
    answer = cell.analysis.diagnose(cell.top, "Supply", explanations=1000, inspections=20)
    explanations, worlds = answer.tables["explanations"], cell.worlds
    assert sum(row["lower"] for row in explanations) == near(1)
    members = {member for row in explanations for member in row["members"]}
    for row in explanations[:4]:
        tree, named = row["event"].rpartition(": ")[0], {member.partition("=")[0] for member in row["members"]}
        working = [f"{member}=ok" for member in members if member.partition("=")[0] not in named]
        statements = [(text, TIME) for text in (*row["members"], *working, tree or cell.top)]
        assert row["lower"] == near(
            worlds.weight(cell.middle, *statements, *given) / worlds.weight(cell.middle, *given)
        )
    for row in answer.tables["inspections"]:
        states = cell.model.structure.states(row["event"])
        chances = [cell.posterior(cell.middle, (f"{row['event']}={state}", TIME), given) for state in states]
        assert row["gain"] == near(-sum(p * math.log2(p) for p in chances if p))


def history(cell):
    """No other course of the elements that it names is more probable, and its probability is the one that it states."""
    answer = cell.analysis.diagnose(as_given(cell.given), "Supply", history=True)
    spells, worlds = answer.tables["history"], cell.worlds
    names, best, now = list(dict.fromkeys(row["event"] for row in spells)), {(): worlds.start(cell.middle)}, 0
    assert "Wear" in names
    for time in (0, 1, 2, TIME):
        seen = worlds.where(*(text for text, at in cell.given if at == time))
        looks = [tuple(map(worlds.states_in(world), names)) for world in worlds.worlds]
        masks = {look: np.array([look == other for other in looks]) & seen for look in set(looks)}
        moved = {path: worlds.advanced(cell.middle, weights, now, time) for path, weights in best.items()}
        best = {
            (*path, look): own * masks[look] for path, own in moved.items() for look in masks if own[masks[look]].any()
        }
        now = time
    states = {(row["event"], time): row["state"] for row in spells for time in (0, 1, 2, TIME) if row["from"] <= time}
    path = tuple(tuple(states[name, time] for name in names) for time in (0, 1, 2, TIME))
    assert best[path].sum() == near(max(weights.sum() for weights in best.values()))
    assert 10 ** answer.fields["history_log10"] == near(best[path].sum() / worlds.weight(cell.middle, *cell.given))


def importance(cell):
    rows = cell.analysis.importance(["birnbaum", "criticality", "raw", "rrw", "posterior", "rov"]).rows
    assert {"Supply", "Down"} <= {row["event"] for row in rows}
    top = (cell.top, TIME)

    @cache
    def measures(name, values):
        states = ("seized", "new") if name == "Bearing" else ("failed", "ok")
        q, q1, q0 = (worlds.weight(values, top) for worlds in (cell.worlds, *(cell.forced(name, x) for x in states)))
        after, before = (cell.posterior(values, (name, TIME), given) for given in ([top], []))
        rrw = q / q0 if q0 else math.inf
        forcing = {"birnbaum": q1 - q0, "criticality": 1 - q0 / q, "raw": q1 / q, "rrw": rrw}
        return forcing | {"posterior": after, "rov": after / before - 1}

    for row in rows:
        cell.check(row, lambda values, row=row: measures(row["event"], values)[row["measure"]])


def cut_sets(cell):
    """The top event holds in just those worlds in which one of the sets does, and each has its probability."""
    answer, worlds = cell.analysis.cut_sets(limit=100), cell.worlds
    sets = [[*row["members"], *filter(None, [row.get("tree")])] for row in answer.rows]
    assert len(sets) == answer.fields["count"] > 0
    if answer.fields.get("sequences"):
        return check_cut_sequences(cell, sets)
    assert not any(set(one) < set(other) for one, other in permutations(sets, 2))
    assert (np.any([worlds.where(*members) for members in sets], axis=0) == worlds.where(cell.top)).all()
    for row, members in zip(answer.rows, sets, strict=True):
        cell.check(row, lambda values, members=members: worlds.weight(values, *((x, TIME) for x in members)))
    return None


def check_cut_sequences(cell, sequences):
    """Each world in which the top event holds has seen one of them, unless a test has hidden that."""
    worlds = cell.worlds
    failed = [worlds.where(*(name for name in members if name in worlds.events)) for members in sequences]
    assert proof_tests in cell.kinds or np.any(failed, axis=0)[worlds.where(cell.top)].all()
    assert all(own[worlds.where(cell.top)].any() for own in failed)


def comparison(cell):
    (row,) = (row for row in cell.analysis.compare().rows if row["method"] == "exact")
    cell.check(row, lambda values: cell.worlds.weight(values, (cell.top, TIME)))


def sequences(cell):
    rows = cell.analysis.sequences(given=f"Shock=ok@{EARLY}").rows
    assert len(rows) >= 5
    for row in rows:

        def truth(values, row=row):
            given = [("Shock=ok", EARLY)]
            is_conditional = row["measure"] == "probability" and row.get("tree") in cell.worlds.frequencies
            chance = cell.posterior(
                values, (row["event"], TIME), [*given, (row["tree"], 0)] if is_conditional else given
            )
            return chance * scale(cell, values) if row["measure"] == "frequency" else chance

        cell.check(row, truth)


def mean_time(cell):
    row = cell.analysis.probability(mttf=True).rows[-1]
    cell.check(row, lambda values: cell.worlds.mean_time(values, cell.top))


def pfd_avg(cell):
    (row,), worlds = cell.analysis.probability(measures="pfd_avg").rows, cell.worlds
    cell.check(row, lambda values: worlds.integral(values, TIME)[worlds.where(cell.top)].sum() / TIME)


def frequency(cell):
    rows, worlds = cell.analysis.probability(measures=["frequency", "failures"]).rows, cell.worlds

    def rate(values, weights):
        is_passed_on = frequencies in cell.kinds
        return weights[worlds.where(cell.top)].sum() if is_passed_on else worlds.rate_into(values, weights, cell.top)

    cell.check(rows[0], lambda values: rate(values, worlds.advanced(values, worlds.start(values), 0, TIME)))

    def failures(values):
        by_tests = 0 if frequencies in cell.kinds else worlds.renewed_into(values, TIME, cell.top)
        return rate(values, worlds.integral(values, TIME)) + by_tests

    cell.check(rows[1], failures)


def uncertainty(cell):
    row = cell.analysis.uncertainty(samples=32).rows[0]
    nodes, widths = np.polynomial.legendre.leggauss(3)
    draws = [
        [cell.worlds.weight(cell.values(x, 0.5 + 0.1 * node), (cell.top, TIME)) for x in cell.grid()] for node in nodes
    ]
    for end, extreme in (("lower", np.min), ("upper", np.max)):
        assert abs(row[end] - widths @ extreme(draws, axis=1) / 2) < 5 * row["error"] < 0.05


def sweep(cell):
    for row in cell.analysis.sweep({"shock": [0.1, 0.9]}).rows:
        cell.check(
            row, lambda values, row=row: cell.worlds.weight((*values, ("shock", row["value"])), (cell.top, TIME))
        )
    (bar,) = (row for row in cell.analysis.sweep().rows if row["input"] == "shock")
    ends = [cell.worlds.weight((*cell.middle, ("shock", rate)), (cell.top, TIME)) for rate in (0.41, 0.59)]
    assert [bar["lower"], bar["upper"]] == near(ends, 1e-6)


def simulation(cell):
    """At the two ends of the cuts, which is all that it plays."""
    playing, given = cell.with_options(engine="simulation", samples=4000), [(cell.top, TIME), ("Shock=ok", TIME)]
    rows = [*playing.probability().rows, *playing.diagnose(as_given(given), "Supply").rows]
    rows += playing.importance("birnbaum", "Supply").rows
    top = (cell.top, TIME)
    truths = (
        lambda values: cell.worlds.weight(values, top),
        lambda values: cell.posterior(values, ("Supply", TIME), given),
        lambda values: (
            cell.forced("Supply", "failed").weight(values, top) - cell.forced("Supply", "ok").weight(values, top)
        ),
    )
    for row, truth in zip(rows, truths, strict=True):
        found = [truth(cell.values(point)) for point in cell.grid()]
        ends, margin = sorted([found[0], found[-1]]), 2.5 * row["error"]
        assert min(found) - margin < row["lower"] < ends[0] + margin and margin < 0.4, row
        assert ends[1] - margin < row["upper"] < max(found) + margin, row


QUESTIONS = (
    *(probability, probability_given, diagnosis, log, cases, monitor, guidance, history, importance, cut_sets),
    *(comparison, sequences, mean_time, pfd_avg, frequency, uncertainty, sweep, simulation),
)


class Refusal(NamedTuple):
    """It `applies` to a question and the kinds of a model, and `says` these words. Then the `advice` in it works."""

    reason: str
    applies: Callable
    says: str
    advice: Callable


REFUSALS = [
    Refusal(
        "the order of failures that come and go from slice to slice has no agreed meaning",
        lambda question, kinds: kinds == (slices, dynamic),
        "write the node as a chain|has no event tree",
        lambda cell: probability(Cell((chains, dynamic), cell.fuzzy)),
    ),
    Refusal(
        "there are no sequences without an event tree",
        lambda question, kinds: question is sequences and not {bow_tie, frequencies} & {*kinds},
        "ask `analyze`",
        probability,
    ),
    Refusal(
        "a history is of time slices",
        lambda question, kinds: question is history and slices not in kinds,
        "ask for explanations",
        lambda cell: cell.analysis.diagnose(explanations=1).tables["explanations"],
    ),
    Refusal(
        "what follows an initiating event outside the model happens now and then, and is never a state to be in",
        lambda question, kinds: question in (mean_time, pfd_avg) and frequencies in kinds,
        "frequency",
        probability,
    ),
    Refusal(
        "a redrawn node is no set of failures, and has no rate: it changes only as a slice starts",
        lambda question, kinds: question in (cut_sets, mean_time, pfd_avg, frequency) and slices in kinds,
        "ask for the probability",
        probability,
    ),
    Refusal(
        "a cut sequence is an order of failures that come once, which the states of a chain or a table are not",
        lambda question, kinds: (
            question is cut_sets and (chains in kinds or (dynamic in kinds and {tables, state_links} & {*kinds}))
        ),
        "ask about an element that does not depend on it",
        lambda cell: cell.with_options(top="Supply").cut_sets(),
    ),
]


def models():
    singles = [(kind,) for kind in KINDS]
    both_orders = [pair for pair in permutations(KINDS, 2) if pair[0] is not frequencies]
    fuzzy = both_orders if os.environ.get("BNFTA_TEST_MATRIX") == "all" else combinations(KINDS, 2)
    for kinds, is_fuzzy in (*product([*singles, *both_orders], [False]), *product([*singles, *fuzzy], [True])):
        yield pytest.param(
            kinds, is_fuzzy, id="-".join([*(kind.__name__ for kind in kinds), "fuzzy" if is_fuzzy else "crisp"])
        )


@pytest.mark.parametrize(("kinds", "fuzzy"), list(models()))
def test_every_question(kinds, fuzzy, subtests):
    cell = Cell(kinds, fuzzy)
    for question in QUESTIONS:
        with subtests.test(question.__name__):
            if refusal := next((one for one in REFUSALS if one.applies(question, kinds)), None):
                with pytest.raises(bnfta.InputError, match=refusal.says):
                    question(cell)
                refusal.advice(cell)
            else:
                question(cell)
