"""Random values, their sampling, sweeps and the tornado, against SciPy's distributions and closed forms."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import bnfta
from bnfta import Analysis, InputError, Observed, Random, from_dict

SIGMA = math.log(3) / stats.norm.ppf(0.95)
LOGNORMAL = {"distribution": "lognormal", "mean": 1e-3, "error_factor": 3}
UNIFORM = {"distribution": "uniform", "low": 0.1, "high": 0.3}
SCIPY_LOGNORMAL = stats.lognorm(SIGMA, scale=1e-3 * math.exp(-(SIGMA**2) / 2))


def near(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def sampled(data, options=None, **question):
    result = Analysis(from_dict(data), **options or {}).uncertainty(**{"samples": 4096} | question)
    return {row["measure"]: row for row in reversed(result.rows)}, result


def both(first, second, kind="and"):
    return {"events": {"A": first, "B": second}, "gates": {"T": {kind: ["A", "B"]}}}


@pytest.mark.parametrize(
    ("value", "known"),
    [
        (LOGNORMAL, SCIPY_LOGNORMAL),
        (UNIFORM, stats.uniform(0.1, 0.2)),
        ({"distribution": "beta", "a": 2, "b": 30}, stats.beta(2, 30)),
        ({"distribution": "gamma", "shape": 2, "rate": 400}, stats.gamma(2, scale=1 / 400)),
        ({"distribution": "normal", "mean": 0.3, "sd": 0.02}, stats.norm(0.3, 0.02)),
        ({"observed": {"failures": 2, "demands": 150}}, stats.beta(2.5, 148.5)),
        (
            {"observed": {"failures": 2, "demands": 9}, "prior": {"distribution": "beta", "a": 1, "b": 4}},
            stats.beta(3, 11),
        ),
        ({"observed": {"failures": 2, "demands": 9}, "prior": UNIFORM | {"low": 0, "high": 1}}, stats.beta(3, 8)),
        ({"lognormal-deviate": [-6, 0.5]}, stats.lognorm(0.5, scale=math.exp(-6))),
        ({"histogram": [0.1, 0.2, 3, 0.6, 1]}, stats.rv_histogram(([3, 1], [0.1, 0.2, 0.6]), density=False)),
    ],
)
def test_each_distribution_agrees_with_scipy(value, known):
    data = {"events": {"A": value}}
    assert Analysis(from_dict(data)).probability().rows[0]["lower"] == near(known.mean(), 1e-8)
    found = sampled(data)[0]
    expected = dict(zip(found, [*known.ppf([0.95, 0.5, 0.05]), known.std(), known.mean()], strict=True))
    assert {name: row["lower"] for name, row in found.items()} == near(expected, 0.03)
    assert abs(found["mean"]["lower"] - known.mean()) < 5 * found["mean"]["error"] < 0.02 * known.mean()


def test_the_table_of_normal_quantiles_has_six_decimals():
    chances = np.geomspace(2.0**-31, 0.5, 999)
    for own in (chances, 1 - chances):
        assert Random("normal", mean=0, sd=1).quantile(own) == pytest.approx(stats.norm.ppf(own), abs=1e-6)


def test_field_data_update_any_prior():
    def moment(power):
        return integrate.quad(
            lambda x: x ** (4 + power) * math.exp(-500 * x) * SCIPY_LOGNORMAL.pdf(x), 0, 0.2, points=[0.004], epsabs=0
        )[0]

    value = Observed(4, exposure=500, prior=Random(**LOGNORMAL))
    assert value == near(moment(1) / moment(0), 1e-8)
    assert Observed(4, exposure=500, prior=Random("gamma", shape=1, rate=100)) == near(5 / 600)
    assert pickle.loads(pickle.dumps(value)).form == copy.deepcopy(value).form == value.form


def test_a_parameter_is_drawn_once_and_may_be_an_argument():
    shared = sampled(both("p", "p") | {"parameters": {"p": UNIFORM}})[0]["mean"]["lower"]
    assert (shared, sampled(both(UNIFORM, UNIFORM))[0]["mean"]["lower"]) == near((0.04 + 0.04 / 12, 0.04), 1e-3)
    nested = {"parameters": {"p": UNIFORM}, "events": {"A": {"distribution": "normal", "mean": "p", "sd": 0.02}}}
    assert sampled(nested)[0]["sd"]["lower"] == near(math.sqrt(0.04 / 12 + 0.02**2), 0.01)


def test_drivers_are_first_order_shares_and_the_histogram_is_whole():
    _, result = sampled(both(UNIFORM | {"low": 0.18, "high": 0.22}, UNIFORM))
    small, large = 0.04**2 / 12, 0.2**2 / 12
    whole = 0.04 * (small + large) + small * large
    found = [(row["input"], row["share"]) for row in result.tables["drivers"]]
    assert found == [("B", near(0.04 * large / whole, 0.01)), ("A", near(0.04 * small / whole, 0.1))]
    assert sum(row["share"] for row in result.tables["histogram"]) == near(1)


def test_a_seed_repeats_a_run():
    means = [sampled(both(UNIFORM, LOGNORMAL), samples=100, seed=seed)[0]["mean"]["lower"] for seed in (1, 1, 2)]
    assert means[0] == means[1] != means[2]


def test_with_fuzzy_inputs_each_statistic_is_a_range():
    for data, options in [(both(LOGNORMAL, {"interval": [0.1, 0.3]}), {}), (both(LOGNORMAL, 0.2), {"spread": 0.5})]:
        row = sampled(data, {"alpha": 0} | options)[0]["p50"]
        assert (row["lower"], row["upper"]) == near(
            (0.1 * SCIPY_LOGNORMAL.median(), 0.3 * SCIPY_LOGNORMAL.median()), 0.01
        )


def test_the_uncertainty_of_a_mean_over_time():
    data = {"time": 300, "events": {"A": {"rate": LOGNORMAL, "test_interval": 100}}}
    exposure = 100 * SCIPY_LOGNORMAL.median()
    assert sampled(data, measure="pfd_avg")[0]["p50"]["lower"] == near(1 + math.expm1(-exposure) / exposure, 0.01)


def test_the_uncertainty_of_an_outcome():
    tree = {"frequency": LOGNORMAL, "sequences": {"S": {"path": ["A"], "outcome": "Harm"}}}
    data = {"events": {"A": UNIFORM}, "event_trees": {"Fire": tree}, "outcomes": {"Harm": {"loss": 50}}}
    found, result = sampled(data)
    assert (found["mean"]["of"], found["mean"]["lower"]) == ("frequency", near(2e-4, 0.01))
    assert result.tables["drivers"][0]["input"] == "Fire"
    assert sampled(data, measure="risk")[0]["mean"]["lower"] == near(1e-2, 0.01)


@pytest.mark.parametrize("value", [UNIFORM | {"high": 1.3}, {"mul": [2, UNIFORM | {"high": 0.65, "low": 0.05}]}])
def test_a_sample_outside_its_range_is_clipped_and_counted(value):
    found, result = sampled({"events": {"A": value}})
    assert found["p95"]["upper"] == 1
    assert "(1,024)" in result.warnings[0]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (0.1, "no random value"),
        (LOGNORMAL | {"error_factor": 0.5}, "error factor of 1 or more"),
        (LOGNORMAL | {"mean": 2}, "between 0 and 1"),
        (LOGNORMAL | {"mean": {"interval": [0.1, 0.2]}}, "fuzzy argument"),
        ({"distribution": "lognormal", "mean": 0.1}, "error_factor"),
        ({"distribution": "lognorm"}, "did you mean 'lognormal'"),
        ({"observed": {"failures": 5, "demands": 2}}, "at least as many"),
        ({"observed": {"failures": 5}}, "either `demands` or `exposure`"),
        ({"observed": {"failures": 1, "demands": 2}, "prior": 0.1}, "a prior is a distribution"),
        ({"probability": {"observed": {"failures": 1, "exposure": 20}}}, "give a rate"),
    ],
)
def test_what_cannot_be_sampled_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        sampled({"events": {"A": value}})


def test_a_sweep_of_two_values():
    model = from_dict(both({"rate": 1e-3, "test_interval": 100}, 0.5) | {"time": 400})
    rows = Analysis(model).sweep({"A.test_interval": "50:200:3:log", "B": [0.1, 0.2]}, measures="pfd_avg").rows
    expected = {(t, p): p * (1 + math.expm1(-t / 1e3) / (t / 1e3)) for t in (50, 100, 200) for p in (0.1, 0.2)}
    assert {(row["value"], row["value_2"]): row["lower"] for row in rows} == near(expected)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"A": "0.1"}, "write A:B"),
        ({"A": "0:1:3:log"}, "above 0"),
        ({"A": "0:2"}, "between 0 and 1"),
        ({"C": "0:1"}, "not defined"),
        (None, "needs fuzzy or random"),
    ],
)
def test_a_wrong_sweep_is_refused(vary, message):
    with pytest.raises(InputError, match=message):
        Analysis(from_dict(both(0.1, 0.2))).sweep(vary)


def test_a_tornado_moves_each_input_alone():
    data = both("p", "p", "xor") | {"parameters": {"p": {"triangular": [0.2, 0.3, 0.7]}}}
    data["events"]["C"], data["gates"]["U"] = UNIFORM, {"and": ["T", "C"]}
    found = [(row["input"], row["lower"], row["upper"]) for row in Analysis(from_dict(data)).sweep().rows]
    assert found == [("C", near(0.42 * 0.11), near(0.42 * 0.29)), ("p", near(0.32 * 0.2), near(0.5 * 0.2, 1e-6))]


def test_a_tornado_keeps_a_row_on_its_simplex():
    row = [{"triangular": [0.5, 0.7, 0.9]}, {"triangular": [0.2, 0.3, 0.4]}]
    model = from_dict({"nodes": {"N": {"states": ["ok", "failed"], "table": [{"p": row}]}}, "top": "N=failed"})
    assert [(bar["lower"], bar["upper"]) for bar in Analysis(model).sweep().rows] == [near((0.2, 0.4))] * 2


def test_the_plots_and_the_report(tmp_path):
    model = bnfta.load(bnfta.copy_example("trip", tmp_path)[0])
    analysis = Analysis(model, defuzzify=True, time=20000, samples=64)
    assert len(bnfta.plot(analysis.uncertainty(), "drivers").axes[0].patches) == 2
    analysis = Analysis(model, defuzzify=True, time=20000, set={"sensor_rate": 4e-7, "valve_rate": 1e-6})
    axes = bnfta.plot(analysis.saw_tooth()).axes[0]
    assert "SIL 3" in [text.get_text() for text in axes.texts]
    heights = axes.lines[0].get_ydata()
    assert (heights[1:] < heights[:-1]).sum() == 6  # After each of two tests, repairs end at three times.
    bnfta.report(analysis, tmp_path / "trip.html")
    assert "meets SIL 3" in (tmp_path / "trip.html").read_text(encoding="utf-8")
