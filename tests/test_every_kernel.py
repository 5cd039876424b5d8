"""Each kernel, on the arguments of real questions: compiled, interpreted, and with its bounds checked."""

import importlib
import pkgutil
import sys
from collections import Counter

import numpy as np
import pytest
from kinds import dynamic, model_of, proof_tests, slices
from models import ANY_KIND, random_tree

import bnfta
from bnfta import Analysis, kernels, tuning
from bnfta.inference.bdd import build

CALLS_CHECKED = 6


class Checked:
    """An array that takes only what machine code can: an index inside it, and none negative where that is promised."""

    def __init__(self, array, from_zero):
        self._array, self._from_zero, self.shape = array, from_zero, array.shape

    def __len__(self):
        return len(self._array)

    def __getitem__(self, index):
        return self._array.item(self._inside(index))

    def __setitem__(self, index, value):
        self._array[self._inside(index)] = value

    def _inside(self, index):
        index = index if isinstance(index, tuple) else (index,)
        for at, size in zip(index, self.shape, strict=True):
            if not (0 if self._from_zero else -size) <= at < size:
                raise IndexError(f"{index} is outside {self.shape}")
        return tuple(map(int, index))


def copied(arguments):
    """An array that is passed twice stays one array."""
    copies = {id(one): one.copy() for one in arguments if isinstance(one, np.ndarray)}
    return [copies.get(id(one), one) for one in arguments]


def run_checked(kernel, arguments, monkeypatch):
    function = kernel._function
    with monkeypatch.context() as one_lane_at_a_time:
        one_lane_at_a_time.setattr(sys.modules[function.__module__], "every", range, raising=False)
        from_zero = hasattr(function, "from_zero")
        return function(*(Checked(one, from_zero) if isinstance(one, np.ndarray) else one for one in arguments))


def ask_everything(monkeypatch):
    tree = random_tree(3, events=14, gates=20, kinds=ANY_KIND)
    Analysis(tree).importance()
    Analysis(tree).cut_sets()
    Analysis(bnfta.from_dict(model_of((slices,), False))).diagnose()
    Analysis(bnfta.from_dict(model_of((proof_tests, dynamic), False)), engine="simulation", samples=40).probability(
        mttf=True
    )
    tiny = [bnfta.Event("A", 1e-12), bnfta.Event("B", 0.5), bnfta.Event("C", 0.5), bnfta.Event("D", 1e-12)]
    gates = [bnfta.Gate("G", "and", ["A", "D"]), bnfta.Gate("H", "and", ["A", "B"])]
    Analysis(bnfta.Model(events=tiny, gates=[*gates, bnfta.Gate("T", "xor", ["C", "G", "H"])])).importance("birnbaum")
    for name, value in {"HEAVY_NODES": 0, "CEILING_NODES": 8, "QUICK_CORNERS": 0, "SLOW_CORNERS": 0}.items():
        monkeypatch.setattr(tuning, name, value)
    Analysis(tree, spread=0.5, alpha=0).diagnose()
    for name, value in {"CHEAP_TABLE_ENTRIES": 0, "SWEEPS_IN_A_ROUND": 3, "FIRST_COLLECTION": 0}.items():
        monkeypatch.setattr(tuning, name, value)
    Analysis(tree, engine="elimination").probability()
    for name, value in {"SMALL_MODULE": 4, "STEPS_WORTH_PRUNING": 0}.items():
        monkeypatch.setattr(tuning, name, value)
    Analysis(random_tree(4, events=40, gates=60, kinds=ANY_KIND)).probability()

    def too_large(*_):
        raise build.BddTooLargeError("as if it were")

    monkeypatch.setattr("bnfta.inference.engine.compile_bdd", too_large)
    monkeypatch.setattr("bnfta.inference.bdd.truncation.Truncation._is_hard", lambda *_: True)
    Analysis(random_tree(5, events=14, gates=20), engine="bdd").probability()


def test_every_kernel_does_the_same_in_all_three_ways(monkeypatch):
    modules = (importlib.import_module(found.name) for found in pkgutil.walk_packages(bnfta.__path__, "bnfta."))
    every = {one for module in modules for one in vars(module).values() if isinstance(one, kernels.Kernel)}
    calls, compiled = Counter(), kernels.Kernel._compiled

    def compared(kernel, *arguments):
        calls[kernel] += 1
        if calls[kernel] > CALLS_CHECKED:
            return compiled(kernel, *arguments)
        interpreted, checked = copied(arguments), copied(arguments)
        with np.errstate(all="ignore"):
            results = kernel._interpreted(*interpreted), run_checked(kernel, checked, monkeypatch)
        result = compiled(kernel, *arguments)
        for others, other_result in zip((interpreted, checked), results, strict=True):
            assert other_result == (result if result is None else pytest.approx(result, rel=1e-12))
            for ours, theirs in zip(arguments, others, strict=True):
                np.testing.assert_allclose(ours, theirs, rtol=1e-12, err_msg=kernel._function.__name__)
        return result

    monkeypatch.setattr(kernels.Kernel, "_compiled", compared)
    monkeypatch.setattr(tuning, "INTERPRETED_STEPS", 0)
    ask_everything(monkeypatch)
    assert sorted(kernel._function.__name__ for kernel in every - calls.keys()) == []


@pytest.mark.parametrize(("index", "from_zero"), [(3, False), (-4, False), (-1, True), ((0, 0), False)])
def test_an_index_that_machine_code_would_miss_is_noticed(index, from_zero):
    with pytest.raises((IndexError, ValueError)):
        Checked(np.zeros(3), from_zero)[index]
