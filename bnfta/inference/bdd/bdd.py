"""A network compiled to BDDs, for one target and some wanted statements (Bryant 1986; Rauzy 1993)."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import monotonic as clock
from typing import Any, TypeVar

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, in_batches
from bnfta.budget import require_time
from bnfta.context import Context, Progress, Step, in_threads
from bnfta.inference.bdd.build import Built, build
from bnfta.inference.bdd.forcing import Forcing, Variants
from bnfta.inference.bdd.layout import Layout
from bnfta.inference.bdd.leaves import LeafTable
from bnfta.inference.bdd.nodes import Nodes, level_spans
from bnfta.inference.bdd.pairs import Pair, PairGraph, joint_outcomes, pair_graph
from bnfta.inference.bdd.passes import NONE, backward, forward, outward
from bnfta.inference.bdd.sifting import Sifted, sifted
from bnfta.inference.bdd.slopes import cancelled, swings
from bnfta.inference.compiled import Effects, Joints, Weights
from bnfta.kernels import interpreting
from bnfta.logic.modules import modularised, name_of
from bnfta.logic.simplify import Rooted

Numbers = TypeVar("Numbers", Joints, Effects)


def compile_bdd(question: Rooted, forcible: bool, most_steps: float, context: Context) -> "Bdd":
    """For a simplified, binary question. With `forcible`, each wanted literal is a vertex, and `effects` works."""
    started, kept = clock(), {literal >> 1 for literal in question.wanted}
    question, modules = modularised(question, context.settings.rewrites)
    has_variants = forcible and any(g in kept and g != module.vertex for module in modules for g in module.gates)
    pinned = range(len(question.graph.vertices)) if has_variants else question.pinned
    built = build(question.graph, modules, pinned, most_steps, context)
    bdd = Bdd(question, built, context.settings.progress)
    count = sum(bool(part.module.gates) for part in built)
    cut = f" (the {tuning.MODULES_EXPLAINED} largest are listed)" if count > tuning.MODULES_EXPLAINED else ""
    size = f"modules {count:,}{cut}, nodes {bdd.layout.graph.size - 2:,}"
    bdd.steps = [*_module_steps(bdd, built), Step("compilation", "all modules", "BDD", size, clock() - started)]
    if not has_variants:
        bdd.layout.modules.clear()  # The managers are needed only to build variants.
    return bdd


def _module_steps(bdd: "Bdd", built: Sequence[Built]) -> Iterator[Step]:
    """For the largest. The outermost module may be no more than a frame around another."""
    counts = np.bincount(bdd.layout.graph.level, minlength=bdd.layout.outermost + 1).tolist()
    with_gates = (part for part in built if part.module.gates)
    for part in heapq.nlargest(tuning.MODULES_EXPLAINED, with_gates, key=lambda part: len(part.order)):
        nodes = sum(counts[part.first_level : part.first_level + len(part.order)])
        size = f"variables {len(part.order):,}, gates {len(part.module.gates):,}, nodes {nodes:,}"
        yield Step("module", name_of(bdd.logic, part.module), "BDD", size, part.seconds)


class Bdd:
    """The built modules of a question, ready to evaluate. Its one observed literal is the target."""

    def __init__(self, question: Rooted, built: Sequence[Built], progress: Progress | None) -> None:
        self.logic, (target,), self.literals, self.rewritten = question
        self.layout = Layout(built, target, {literal >> 1 for literal in self.literals})
        self.steps: Sequence[Step] = ()
        levels, vertices = self.layout.levels, self.logic.vertices
        leaves = {at: vertices[number].setting.rows[0] for number, at in levels.items() if vertices[number].is_root}
        self.leaf_table = LeafTable(len(levels), leaves)
        self._pairs: dict[Pair, PairGraph] = {}
        self._variants: list[tuple[int, Variants]] | None = None
        self._sifted: Sifted | None = None
        self._kept_nodes = 0
        self._progress = progress
        # Rows of `_statements`: the constant false, then each level, then each inner gate.
        rows = {node: row for row, node in enumerate([0, *sorted(levels, key=levels.__getitem__), *self.layout.gates])}
        self.rows = np.array([rows[literal >> 1] for literal in self.literals], np.intp)
        self.negated = np.array([literal & 1 for literal in self.literals], np.intp)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_progress": None}

    @property
    def cost(self) -> int:
        return (self.layout.graph.size + self.layout.outermost) * (3 + len(self.layout.gates) // 4)

    @property
    def keeps_variants(self) -> bool:
        return self._variants is not None

    def total(self, weights: Weights) -> Floats:
        return self._in_chunks(partial(self._total, []), weights).total

    def can_happen(self, weights: Weights) -> Bools:
        (level, low, high), inner = self.layout.graph, self.layout.nesting.inner
        sides, reaches = self.leaf_table.sides(weights) > 0, np.zeros((len(level), 2, weights.lanes), bool)
        reaches[0, 0] = reaches[1, 1] = True
        for at, span in reversed(list(enumerate(level_spans(level)))):
            false, true = sides[at] if inner[at] == NONE else reaches[inner[at]]
            reaches[span] = (false & reaches[low[span]]) | (true & reaches[high[span]])
        return np.asarray(reaches[self.layout.target, 1])

    def joints(self, weights: Weights) -> Joints:
        return self._in_chunks(self._joints, weights)

    def priors(self, weights: Weights) -> Joints:
        return self._in_chunks(self._priors, weights)

    def effects(self, weights: Weights) -> Effects:
        return self._in_chunks(self._effects, weights)

    def sifted(self, context: Context) -> Sifted | None:
        """The modules and kept gates in a better order, if they are large. It pays only before very many passes."""
        layout = self.layout
        if self._sifted is None and tuning.HEAVY_NODES < layout.graph.size < tuning.MOST_SIFTED_NODES:
            # The order serves every later question too, so the first to ask does not pay for it from its own share.
            allowed = context.share(4) if context.has_stated_budget else context.lasting(context.limits.first_bound)
            started, ends = clock(), sorted({0, *layout.nesting.end.tolist()})
            roots = [0, 1, *layout.roots[layout.roots >= 0].tolist(), *(gate.node for gate in layout.gates.values())]
            self._sifted = sifted(layout.graph, roots, map(slice, ends, ends[1:]), allowed)
            size = f"nodes {layout.graph.size - 2:,}, then {self._sifted.graph.size - 2:,}"
            context.record(Step("reordering", "all modules", "sifting", size, clock() - started))
        return self._sifted

    def variants(self) -> Iterator[tuple[int, Variants]]:
        """The variants of the inner gates' modules, each batch with the level that stands for its module."""
        if self._variants is not None:
            yield from self._variants
            return
        layout, nodes, done = self.layout, 0, 0
        kept: list[tuple[int, Variants]] = []
        by_module: dict[int, set[int]] = {}
        for gate, inner in layout.gates.items():
            by_module.setdefault(inner.around, set()).add(gate)
        for level, gates in by_module.items():
            forcing = Forcing(self.logic, layout.modules[level], layout.values[level])
            for batch in forcing.batches(gates, layout.outermost):
                require_time("forcing each gate")
                nodes, done = nodes + batch.graph.size, done + len(batch.forced)
                kept = [*kept, (level, batch)] if nodes < tuning.KEPT_NODES else []
                self._report("forcing gates", done)
                yield level, batch
        self._variants = kept if nodes < tuning.KEPT_NODES else None

    def _report(self, stage: str, done: int) -> None:
        if self._progress:
            self._progress(stage, done, len(self.layout.gates))

    def _in_chunks(self, compute: Callable[[Floats], Numbers], weights: Weights) -> Numbers:
        sides = self.leaf_table.sides(weights)
        size = self.layout.graph.size + 8 * self.layout.outermost
        lanes = max(1, min(tuning.ENTRIES_AT_ONCE // size, 1 << 12 if interpreting() else 256))
        if weights.lanes <= lanes:
            return compute(sides)
        parts = [compute(np.ascontiguousarray(sides[:, :, some])) for some in in_batches(weights.lanes, lanes)]
        return type(parts[0])(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))

    def _statements(self, constant: Floats, variables: Floats, gates: Sequence[Floats]) -> tuple[Floats, Floats]:
        """From [side, lane] for each kind of node to the true and false side of each wanted statement."""
        rows = np.concatenate([constant[None], variables, np.array(gates).reshape(-1, *constant.shape)])
        return rows[self.rows, 1 ^ self.negated], rows[self.rows, self.negated]

    def _total(self, kept: list[Floats], sides: Floats) -> Joints:
        # Fresh memory for each chunk would take a large BDD as long as the pass does.
        kept[:] = [forward(self.layout.graph, self.layout.nesting.inner, sides, *kept)]
        total = kept[0][self.layout.target, 1].copy()
        return Joints(total, *np.zeros((2, 0, len(total))))

    def _priors(self, sides: Floats) -> Joints:
        values = forward(self.layout.graph, self.layout.nesting.inner, sides)
        gates = [values[inner.node] for inner in self.layout.gates.values()]
        return Joints(values[1, 1].copy(), *self._statements(values[0], sides, gates))

    def _joints(self, sides: Floats) -> Joints:
        layout = self.layout
        if layout.target == 1:
            return self._priors(sides)
        values = forward(layout.graph, layout.nesting.inner, sides)
        total = values[layout.target, 1].copy()
        given = outward(layout.nesting.outer, backward(layout.graph, layout.nesting, layout.target, sides, values)[1])

        def joint(inner: tuple[int, int]) -> Floats:
            pairs = self._pair_graph(Pair(inner[0], int(layout.roots[inner[1]])))
            return np.asarray((joint_outcomes(pairs, sides, values) * given[inner[1]]).sum(axis=1))

        gates = []
        for outcomes in (in_threads if values.size > tuning.THREADED_NODES else map)(joint, layout.gates.values()):
            gates.append(outcomes)
            self._report("posteriors of gates", len(gates))
        return Joints(total, *self._statements(values[0] * total, sides * given[:-1], gates))

    def _pair_graph(self, pair: Pair) -> PairGraph:
        joint = self._pairs.get(pair)
        if joint is None:
            require_time("finding the posteriors of the gates")
            joint = pair_graph(self.layout.graph, pair, shortcuts=True)
            if self._kept_nodes + len(joint.level) < tuning.KEPT_NODES:
                self._pairs[pair] = joint
                self._kept_nodes += len(joint.level)
        return joint

    def _effects(self, sides: Floats) -> Effects:
        layout = self.layout
        values = forward(layout.graph, layout.nesting.inner, sides)
        tested, local = backward(layout.graph, layout.nesting, layout.target, sides, values)
        given = outward(layout.nesting.outer, local)
        swing = swings(layout, sides, values, tested)
        forced: dict[int, tuple[Floats, Floats]] = {}
        for level, batch in self.variants():
            varied = forward(batch.graph, np.full(layout.outermost, NONE, np.int32), sides)
            for gate, (false, true) in batch.forced.items():
                pairs = Pair(batch.value, false), Pair(true, batch.value)
                changes = [_difference(batch.graph, pair, sides, varied) for pair in pairs]
                forced[gate] = (varied[[false, true]] * given[level]).sum(axis=1), np.array(changes) * swing[level]
        gates = [forced[gate] for gate in layout.gates]
        return Effects(
            values[layout.target, 1].copy(),
            *self._statements(values[0], given[:-1], [gate[0] for gate in gates]),
            *self._statements(values[0], sides[:, ::-1] * swing[:-1, None], [gate[1] for gate in gates]),
        )


def _difference(graph: Nodes, pair: Pair, sides: Floats, values: Floats) -> Floats:
    """P(first) - P(second), from the cases where the two differ if plain subtraction would lose digits."""
    difference, lost = cancelled(values[pair.first], values[pair.second])
    if pair.first == pair.second or not lost.any():
        return difference
    joint = joint_outcomes(pair_graph(graph, pair, shortcuts=True), sides, values)
    return np.asarray(joint[1, 0] - joint[0, 1])
