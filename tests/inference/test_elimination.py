import itertools
import pickle

import numpy as np
import pytest

from bnfta.errors import LimitError
from bnfta.inference.elimination import outer
from bnfta.inference.elimination import plan as planning
from bnfta.inference.elimination.plan import plan
from bnfta.network.network import TRUE_STATE, Literal, Network, Parity, Table, Threshold, size_of


def random_case(seed, count=7, lanes=3, gates=0.35):
    rng = np.random.default_rng(seed)
    variables, rows = [], {}
    for index in range(count):
        parents = rng.integers(index, size=rng.integers(4)).tolist() if index else []
        if index and rng.random() < gates:
            inputs = tuple(Literal(p, frozenset({int(rng.integers(size_of(variables[p])))})) for p in parents)
            variables.append(Parity(inputs) if rng.random() < 0.3 else Threshold(int(rng.integers(4)), inputs))
            continue
        size, height = int(rng.integers(2, 4)), int(np.prod([size_of(variables[p]) for p in parents[:2]]))
        table = rng.random((height, size, lanes)) * (rng.random((height, size, 1)) > 0.15)
        table[:, 0] += 0.01
        rows[index] = table / table.sum(axis=1, keepdims=True)
        variables.append(Table(size, tuple(parents[:2]), ()))
    evidence = {}
    for seen in rng.choice(count, 2, replace=False).tolist():
        size = size_of(variables[seen])
        evidence[seen] = rng.random((size, 1)) if rng.random() < 0.4 else np.eye(size)[rng.integers(size)][:, None]
    return Network(variables, ()), rows, evidence


def enumerated(network, rows, evidence, forced=None):
    """The joint probability of every assignment with the evidence, as [state, state, ..., lane]."""
    sizes = [size_of(variable) for variable in network.variables]
    states = np.indices(sizes)
    joint = np.ones((*sizes, 1))
    for index, variable in enumerate(network.variables):
        if forced and index == forced[0]:
            joint = joint * (states[index] == forced[1])[..., None]
        elif isinstance(variable, Table):
            row = 0
            for parent in variable.parents:
                row = row * sizes[parent] + states[parent]
            joint = joint * rows[index][row, states[index]]
        else:
            count = sum(np.isin(states[literal.variable], list(literal.states)) for literal in variable.inputs)
            value = count % 2 if isinstance(variable, Parity) else count >= variable.least
            joint = joint * (states[index] == value)[..., None]
        if index in evidence:
            joint = joint * evidence[index][states[index]]
    return joint


def marginal(joint, variable=None):
    return joint.sum(axis=tuple(axis for axis in range(joint.ndim - 1) if axis != variable))


@pytest.mark.parametrize("seed", range(60))
def test_every_pass_matches_enumeration(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(planning, "_ENTRIES_AT_ONCE", 1)
    network, rows, evidence = random_case(seed)
    found = pickle.loads(pickle.dumps(plan(network, range(7), evidence)))
    truth = enumerated(network, rows, evidence)
    total, joints = found.joint(rows.get, evidence)
    np.testing.assert_allclose([total, found.total(rows.get, evidence)], [marginal(truth)] * 2, rtol=1e-12)
    forced = found.forced(rows.get, evidence)
    for variable in range(7):
        np.testing.assert_allclose(joints[variable], marginal(truth, variable), rtol=1e-12)
        expected = marginal(enumerated(network, rows, evidence, (variable, 1)))
        np.testing.assert_allclose(forced[variable][1], np.broadcast_to(expected, 3), rtol=1e-12)
    for variable, slopes in found.gradient(rows.get, evidence)[1].items():
        unit = np.zeros_like(rows[variable])
        unit[len(unit) // 2, 1] = 1
        expected = marginal(enumerated(network, rows | {variable: unit}, evidence))
        np.testing.assert_allclose(slopes[len(unit) // 2, 1], expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_best_assignments_match_enumeration(seed):
    network, rows, evidence = random_case(seed, lanes=1)
    truth = enumerated(network, rows, evidence)[..., 0]
    best = plan(network, range(7), evidence).best(rows.get, evidence, 8)
    np.testing.assert_allclose([p for p, _ in best], np.sort(truth[truth > 0])[::-1][:8], rtol=1e-12)
    for probability, states in best:
        assert truth[tuple(states.get(v, slice(None)) for v in range(7))].sum() == pytest.approx(probability, rel=1e-12)
    assert len({tuple(states.values()) for _, states in best}) == len(best)


def vertex(low, high, order):
    row = low.copy()
    for state in order:
        row[state] += min(high[state] - low[state], max(1 - row.sum(), 0))
    return row


@pytest.mark.parametrize("seed", range(60))
def test_outer_bounds_hold_at_vertices(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(outer, "_CHILDREN_FIRST_ENTRIES", 0)
    network, rows, evidence = random_case(seed, count=5, lanes=1, gates=0.2)
    rng = np.random.default_rng(seed)
    lows, highs = {v: r * 0.7 for v, r in rows.items()}, {v: np.minimum(r * 1.3, 1) for v, r in rows.items()}
    corners = {}
    for variable, table in rows.items():
        orders = list(itertools.permutations(range(table.shape[1])))
        ends = zip(lows[variable][..., 0], highs[variable][..., 0], strict=True)
        choices = [np.array([vertex(low, high, order) for order in orders]) for low, high in ends]
        corners[variable] = np.array([choice[rng.integers(len(orders), size=1000)].T for choice in choices])
    truth = enumerated(network, corners, evidence)
    possible = marginal(truth) > 0
    for variable, (low, high) in plan(network, range(5), evidence).outer(lows.get, highs.get, evidence).items():
        posterior = marginal(truth, variable)[:, possible] / marginal(truth)[possible]
        assert (low <= posterior + 1e-15).all() and (posterior <= high + 1e-15).all()


@pytest.mark.parametrize("scale", [1, 1e-20])
def test_outer_bounds_are_sharp_for_a_cause_and_its_sign(scale):
    def table(failures):
        return np.array([[[1 - other], [own]] for own, other in failures])

    network = Network([Table(2, (), ()), Table(2, (0,), ())], ())
    lows = {0: table([(0.1 * scale, 0.2 * scale)]), 1: table([(0.05, 0.1), (0.7, 0.9)])}
    highs = {0: table([(0.2 * scale, 0.1 * scale)]), 1: table([(0.1, 0.05), (0.9, 0.7)])}
    low, high = plan(network, [0], [1]).outer(lows.get, highs.get, {1: np.array([[0.0], [1.0]])})[0]
    ends = [
        p * hit / (p * hit + (1 - p) * miss) for p, hit, miss in ((0.1 * scale, 0.7, 0.1), (0.2 * scale, 0.9, 0.05))
    ]
    np.testing.assert_allclose([low[1, 0], high[1, 0]], ends, rtol=1e-9)


def test_a_wide_gate_is_cheap_and_keeps_tiny_numbers():
    inputs = tuple(Literal(index, TRUE_STATE) for index in range(100))
    found = plan(Network([Table(2, (), ())] * 100 + [Threshold(100, inputs)], ()), [100], [])
    joints = found.joint(lambda _: np.array([[[0.999], [0.001]]]), {})[1]
    assert found.cost < 2000 and f"{found.cost:,} table entries" in str(found)
    np.testing.assert_allclose(joints[100][1], 1e-300, rtol=1e-12)


def test_planning_stops_at_the_ceiling():
    pairs = [Table(2, pair, ()) for pair in itertools.combinations(range(40), 2)]
    with pytest.raises(LimitError, match="table entries"):
        plan(Network([Table(2, (), ())] * 40 + pairs, ()), range(40 + len(pairs)), [])


@pytest.mark.parametrize("seed", range(3))
def test_posteriors_match_pgmpy(seed):
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteBayesianNetwork

    peer = DiscreteBayesianNetwork.get_random(n_nodes=12, edge_prob=0.25, n_states=3, seed=seed)
    names = list(VariableElimination(peer).model.nodes)
    names.sort(key=lambda name: len(peer.get_ancestral_graph([name])))
    cpds = [peer.get_cpds(name) for name in names]
    network = Network([Table(3, tuple(map(names.index, cpd.variables[1:])), ()) for cpd in cpds], ())
    evidence = {11: np.eye(3)[:, :1]}
    total, joints = plan(network, range(11), [11]).joint(lambda v: cpds[v].get_values().T[..., None], evidence)
    for variable in range(11):
        expected = VariableElimination(peer).query([names[variable]], {names[11]: 0}, show_progress=False).values
        np.testing.assert_allclose(joints[variable][:, 0] / total, expected, rtol=1e-9)
