"""The arrays that the kernel plays, and how they are put together."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, Ints
from bnfta.errors import InputError, LimitError
from bnfta.simulation import kernel


class Timer(NamedTuple):
    source: int
    target: int
    lifetime: int
    first: float
    second: float = 0.0
    dormancy: float = 1.0
    watched: bool = False


class Program(NamedTuple):
    vertices: Ints
    links: Ints
    cumulative: Floats
    clocks: Ints
    numbers: Floats
    spares: Ints
    dependencies: Ints
    chances: Floats
    tests: Floats
    times: Floats
    probes: Ints
    awaited: Ints
    lenient: bool

    def play(self, seed: int, first: int, count: int) -> tuple[Ints, Floats]:
        """For histories `first` onwards: what the probes see, and when the awaited vertices first fail.

        A history depends on the seed and its own number alone, so it does not matter how they are batched.
        """
        source = np.random.PCG64(seed).advance(6 * first)
        seeds = (source.random_raw((count, 6)) % np.uint64(kernel.MODULUS_2 - 1)).astype(np.int64) + 1
        size = len(self.vertices)
        seen, failures = np.zeros((count, len(self.probes)), np.int8), np.full((count, len(self.awaited)), np.inf)
        work, log = np.zeros((size, kernel.VERTEX_FIELDS), np.int32), np.zeros((5 * size + 1, 3), np.int32)
        ages, triggers = np.zeros((len(self.clocks), 3)), np.zeros((len(self.chances), 2), np.int32)
        outcome = kernel.play.sized(count * self.cost)(
            *self, tuning.MOST_SIMULATED_STEPS, seeds, work, log, np.zeros(size), ages, triggers, seen, failures
        )
        if outcome == kernel.BLOCKED_AT_START:
            raise InputError(
                "failures at time 0 break a seq or a mutex, and none of them comes first; give those events rates"
            )
        if outcome == kernel.ENDLESS:
            raise LimitError(
                f"a simulated history takes more than {tuning.MOST_SIMULATED_STEPS:,} steps; ask about an earlier "
                "time, or leave out the mean time to a failure that is rare or may never come"
            )
        return seen, failures

    @property
    def cost(self) -> int:
        """Roughly the inner-loop steps of one history."""
        return 20 * len(self.vertices)


class Vertices:
    """A program in the making. A vertex is added after its inputs."""

    def __init__(self, times: Sequence[float]) -> None:
        self.clocks: dict[int, list[Timer]] = {}
        self.covers: dict[int, list[int]] = {}
        self.dependencies: list[tuple[int, list[int], float]] = []
        self.tests: list[tuple[int, float, float, bool]] = []
        self._times = times
        self._vertices: list[tuple[int, int, int, Sequence[int]]] = []
        self._links: list[int] = []
        self._distributions: list[Floats] = []
        self._outcomes = 0

    def add(self, kind: int, inputs: Sequence[int] = (), a: int = 0, b: int = 0) -> int:
        if len(self._vertices) == tuning.MOST_SIMULATED_VERTICES:
            raise LimitError(
                f"simulating this model takes more than {tuning.MOST_SIMULATED_VERTICES:,} vertices; "
                "break up its largest loop"
            )
        self._vertices.append((kind, a, b, inputs))
        return len(self._vertices) - 1

    def kind(self, vertex: int) -> int:
        return self._vertices[vertex][0]

    def leaf(self, state: int) -> int:
        return self.add(kernel.LEAF, a=state)

    def draw(self, probabilities: Floats) -> int:
        """`probabilities` are [state, time or 1]."""
        self._distributions.append(probabilities)
        self._outcomes += len(probabilities)
        return self.add(kernel.DRAW, a=self._outcomes - len(probabilities), b=probabilities.shape[1] > 1)

    def chance(self, probability: Floats) -> int:
        return self.draw(np.array([1 - probability, probability]))

    def at_least(self, least: int, inputs: Sequence[int]) -> int:
        return self.add(kernel.COUNT, inputs, least, len(inputs))

    def select(self, parents: Sequence[int], sizes: Sequence[int], choices: Sequence[int]) -> int:
        return self.add(kernel.SELECT, [*parents, *choices], len(parents), self._linked(sizes)[0])

    def program(self, probes: Sequence[tuple[int, int]], awaited: Sequence[int], lenient: bool) -> Program:
        readers: list[list[int]] = [[] for _ in self._vertices]
        for vertex, (*_, inputs) in enumerate(self._vertices):
            for source in inputs:
                readers[source].append(vertex)
        starts = list(accumulate((len(self.clocks.get(vertex, ())) for vertex in range(len(readers))), initial=0))
        vertices, clocks, numbers = [], [], []
        for vertex, (kind, a, b, inputs) in enumerate(self._vertices):
            covers = self._linked(self.covers.get(vertex, ()))
            own = covers if kind == kernel.SPARE else (a, b)
            links = *self._linked(inputs), *self._linked(readers[vertex])
            vertices.append((kind, *own, *links, *starts[vertex : vertex + 2]))
            for clock in self.clocks.get(vertex, ()):
                clocks.append((vertex, clock.source, clock.target, clock.lifetime, *covers, clock.watched))
                numbers.append((clock.first, clock.second, clock.dormancy))
        dependencies = [(trigger, *self._linked(dependents)) for trigger, dependents, _ in self.dependencies]
        return Program(
            _table(vertices, 9),
            np.array(self._links, np.int32),
            self._cumulative(),
            _table(clocks, 7),
            np.array(numbers, float).reshape(-1, 3),
            np.array([vertex for vertex, row in enumerate(vertices) if row[0] == kernel.SPARE][::-1], np.int32),
            _table(dependencies, 3),
            np.array([chance for *_, chance in self.dependencies], float),
            np.array(self.tests, float).reshape(-1, 4),
            np.array(self._times, float),
            _table(probes, 2),
            np.array(awaited, np.int32),
            lenient,
        )

    def _linked(self, values: Iterable[int]) -> tuple[int, int]:
        first = len(self._links)
        self._links.extend(values)
        return first, len(self._links)

    def _cumulative(self) -> Floats:
        cumulative = np.ones((max((rows.shape[1] for rows in self._distributions), default=1), self._outcomes))
        first = 0
        for rows in self._distributions:
            sums = rows.cumsum(axis=0)
            if not (sums[-1] > 0).all():
                raise InputError("a probability is undefined at the end of a cut; narrow the values that it is made of")
            cumulative[:, first : first + len(rows)] = (sums / sums[-1]).T
            first += len(rows)
        return cumulative


def _table(rows: Sequence[Sequence[int]], width: int) -> Ints:
    return np.array(rows, np.int32).reshape(-1, width)
