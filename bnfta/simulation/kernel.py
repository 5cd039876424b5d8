"""Plays histories, one step at a time. docs/dynamic.md gives the rules.

A program is a list of vertices, each after its inputs, with clocks that move the vertices that have no inputs. Lists of
varying length are ranges of `links`.
"""

import math

from bnfta.arrays import Floats, Ints
from bnfta.kernels import Kernel, inlined

# Kinds of vertex, and what A and B mean for them.
LEAF = 0  # Starts in state A.
DRAW = 1  # Its cumulative probabilities start at A. B says that they depend on the time.
COUNT = 2  # From A to B inputs are failed.
PARITY = 3
SELECT = 4  # The first A inputs, whose sizes are linked from B on, choose one of the other inputs.
LEAST = 5
PAND, POR = 6, 7  # A says that ties do not count.
SPARE = 8  # A to B link the inputs that cover it.
SEQ, MUTEX = 9, 10

KIND, A, B, INPUTS, INPUTS_END, READERS, READERS_END, CLOCKS, CLOCKS_END = range(9)
# A clock moves VERTEX from SOURCE to TARGET. One that has memory and may be blocked is WATCHED.
VERTEX, SOURCE, TARGET, LIFETIME, COVERS, COVERS_END, WATCHED = range(7)
EXPONENTIAL, WEIBULL, LOGNORMAL, ERLANG = range(4)
FIRST, SECOND, DORMANCY = range(3)
TRIGGER, DEPENDENTS, DEPENDENTS_END = range(3)
# A test renews the vertex TESTED, at FIRST_TEST and then after each INTERVAL. If it AGES, even while it works.
TESTED, INTERVAL, FIRST_TEST, AGES = range(4)
SAME_MOMENT = 1e-12

# What a history keeps for each vertex (a spare gate HOLDS a vertex), each clock and each dependency.
STATE, SINCE, HOLDS, HOLDERS, ACTIVE, DIRTY, PINNED = range(7)
VERTEX_FIELDS = 7
LIFE, SPEED, PARKED = range(3)
SEEN, FOLLOWS = range(2)

DONE, BLOCKED_AT_START, ENDLESS = range(3)

MODULUS_1, MODULUS_2 = 4294967087, 4294944443


@inlined
def _uniform(seeds: Ints, at: int) -> float:
    """L'Ecuyer's MRG32k3a, whose arithmetic fits in 64 bits. The result is never 0 or 1."""
    first = (1403580 * seeds[at, 1] - 810728 * seeds[at, 0]) % MODULUS_1
    second = (527612 * seeds[at, 5] - 1370589 * seeds[at, 3]) % MODULUS_2
    seeds[at, 0], seeds[at, 1], seeds[at, 2] = seeds[at, 1], seeds[at, 2], first
    seeds[at, 3], seeds[at, 4], seeds[at, 5] = seeds[at, 4], seeds[at, 5], second
    return float((first - second) % MODULUS_1 + 0.5) / MODULUS_1


@inlined
def _life(lifetime: int, first: float, second: float, seeds: Ints, at: int) -> float:
    """The numbers are a rate and phases, a shape and a scale, or mu and sigma."""
    draw = -math.log(_uniform(seeds, at))
    if lifetime == WEIBULL:
        return second * math.exp(min(math.log(draw) / first, 700.0))
    if lifetime == LOGNORMAL:
        normal = math.sqrt(2 * draw) * math.cos(2 * math.pi * _uniform(seeds, at))
        return math.exp(min(first + second * normal, 700.0))
    if lifetime == ERLANG:
        for _ in range(int(second) - 1):
            draw -= math.log(_uniform(seeds, at))
    return draw / first if first > 0 else math.inf


@inlined
def _outcome(cumulative: Floats, moment: int, first: int, draw: float) -> int:
    state = 0
    while draw >= cumulative[moment, first + state]:
        state += 1
    return state


@inlined
def _write(work: Ints, log: Ints, vertex: int, field: int, value: int) -> None:
    """Change `work`, and note how to undo that. The log's length is in its first row."""
    log[0, 0] += 1
    entry = log[0, 0]
    log[entry, 0], log[entry, 1], log[entry, 2] = vertex, field, work[vertex, field]
    work[vertex, field] = value


@inlined
def _undo(work: Ints, log: Ints) -> None:
    for entry in range(log[0, 0], 0, -1):
        work[log[entry, 0], log[entry, 1]] = log[entry, 2]


@inlined
def _claim(vertices: Ints, links: Ints, work: Ints, log: Ints, gate: int) -> int:
    held = work[gate, HOLDS]
    if held >= 0:
        if not work[held, STATE]:
            return 0
        _write(work, log, held, HOLDERS, work[held, HOLDERS] - 1)
    for link in range(vertices[gate, INPUTS], vertices[gate, INPUTS_END]):
        spare = links[link]
        if not work[spare, STATE] and not work[spare, HOLDERS]:
            _write(work, log, spare, HOLDERS, 1)
            _write(work, log, gate, HOLDS, spare)
            return 0
    _write(work, log, gate, HOLDS, -1)
    return 1


@inlined
def _evaluate(vertices: Ints, links: Ints, work: Ints, vertex: int, step: int) -> int:
    """The state of a vertex with no memory. For a restriction, whether this step breaks it."""
    kind, first, end = vertices[vertex, KIND], vertices[vertex, INPUTS], vertices[vertex, INPUTS_END]
    if kind == SELECT:
        row = 0
        for parent in range(vertices[vertex, A]):
            row = row * links[vertices[vertex, B] + parent] + work[links[first + parent], STATE]
        return int(work[links[first + vertices[vertex, A] + row], STATE])
    if kind == LEAST:
        least = work[links[first], STATE]
        for link in range(first + 1, end):
            least = min(least, work[links[link], STATE])
        return int(least)
    count = 0
    for link in range(first, end):
        count += work[links[link], STATE]
    if kind == COUNT:
        return int(vertices[vertex, A] <= count <= vertices[vertex, B])
    if kind == PARITY:
        return count % 2
    return _in_order(vertices, links, work, vertex, step, count)


@inlined
def _in_order(vertices: Ints, links: Ints, work: Ints, vertex: int, step: int, count: int) -> int:
    """The state of an order gate with `count` failed inputs, or whether this step breaks a restriction."""
    kind, first, end = vertices[vertex, KIND], vertices[vertex, INPUTS], vertices[vertex, INPUTS_END]
    if (kind == PAND and count < end - first) or (kind == POR and not work[links[first], STATE]):
        return 0
    for link in range(first, end):
        this, left = links[link], links[first if kind == POR else max(link - 1, first)]
        if not work[this, STATE]:
            continue
        if kind < SPARE:
            if link > first and work[left, SINCE] + vertices[vertex, A] > work[this, SINCE]:
                return 0
        elif work[this, SINCE] == step and (count > 1 if kind == MUTEX else not work[left, STATE]):
            return 1
    return int(kind < SPARE)


@inlined
def _climb(vertices: Ints, links: Ints, work: Ints, log: Ints, leaf: int, target: int, step: int) -> bool:
    """Move `leaf` and let the change climb, or with -1 evaluate every vertex. Returns whether that is allowed."""
    log[0, 0] = 0
    allowed, vertex, last = True, max(leaf, 0), leaf if leaf >= 0 else len(vertices) - 1
    while vertex <= last:
        kind = vertices[vertex, KIND]
        if vertex == leaf or work[vertex, DIRTY] or (leaf < 0 and kind > DRAW):
            work[vertex, DIRTY] = 0
            if vertex == leaf:
                state = target
            elif kind == SPARE:
                state = _claim(vertices, links, work, log, vertex)
            else:
                state = _evaluate(vertices, links, work, vertex, step)
            if kind >= SEQ:
                allowed = allowed and not state
            elif state != work[vertex, STATE]:
                _write(work, log, vertex, STATE, state)
                _write(work, log, vertex, SINCE, step)
                for link in range(vertices[vertex, READERS], vertices[vertex, READERS_END]):
                    work[links[link], DIRTY] = 1
                    last = max(last, links[link])
        vertex += 1
    return allowed


@inlined
def _is_active(links: Ints, work: Ints, first: int, end: int) -> bool:
    active = first == end
    for link in range(first, end):
        active = active or work[links[link], ACTIVE] > 0
    return active


@inlined
def _activate(vertices: Ints, links: Ints, spares: Ints, work: Ints) -> None:
    """`spares` run from the top down. A failed input stays as it was."""
    for index in range(len(spares)):
        for link in range(vertices[spares[index], INPUTS], vertices[spares[index], INPUTS_END]):
            if not work[links[link], STATE]:
                work[links[link], ACTIVE] = 0
    for index in range(len(spares)):
        gate = spares[index]
        if work[gate, HOLDS] >= 0 and _is_active(links, work, vertices[gate, A], vertices[gate, B]):
            work[work[gate, HOLDS], ACTIVE] = 1


@inlined
def _begin(
    vertices: Ints,
    links: Ints,
    cumulative: Floats,
    seeds: Ints,
    history: int,
    work: Ints,
    draws: Floats,
    triggers: Ints,
) -> None:
    """Everything is drawn at the start where it can be, so that runs with other numbers share their luck."""
    for dependency in range(len(triggers)):
        triggers[dependency, SEEN] = triggers[dependency, FOLLOWS] = 0
    for vertex in range(len(vertices)):
        for field in range(VERTEX_FIELDS):
            work[vertex, field] = 0
        if vertices[vertex, KIND] == LEAF:
            work[vertex, STATE] = vertices[vertex, A]
        elif vertices[vertex, KIND] == DRAW:
            draws[vertex] = _uniform(seeds, history)
            work[vertex, STATE] = _outcome(cumulative, 0, vertices[vertex, A], draws[vertex])
        elif vertices[vertex, KIND] == SPARE:
            work[vertex, HOLDS] = links[vertices[vertex, INPUTS]]
            work[work[vertex, HOLDS], HOLDERS] += 1


@inlined
def _wind(clocks: Ints, numbers: Floats, seeds: Ints, history: int, ages: Floats, clock: int) -> None:
    ages[clock, LIFE] = _life(clocks[clock, LIFETIME], numbers[clock, FIRST], numbers[clock, SECOND], seeds, history)


@inlined
def _follow_triggers(
    dependencies: Ints, chances: Floats, links: Ints, work: Ints, triggers: Ints, seeds: Ints, history: int
) -> None:
    """Where a trigger has changed, draw whether its dependents follow it, and pin or release them."""
    for dependency in range(len(dependencies)):
        failed = work[dependencies[dependency, TRIGGER], STATE]
        if failed != triggers[dependency, SEEN]:
            follows = int(failed > 0 and _uniform(seeds, history) < chances[dependency])
            for link in range(dependencies[dependency, DEPENDENTS], dependencies[dependency, DEPENDENTS_END]):
                work[links[link], PINNED] += follows - triggers[dependency, FOLLOWS]
            triggers[dependency, SEEN], triggers[dependency, FOLLOWS] = failed, follows


@inlined
def _fail_dependent(
    vertices: Ints, links: Ints, dependencies: Ints, triggers: Ints, work: Ints, log: Ints, step: int
) -> tuple[int, int]:
    """The first dependent that is due and not blocked fails. Returns it, or -1, and the step that has been reached."""
    moved = -1
    for dependency in range(len(dependencies)):
        for link in range(dependencies[dependency, DEPENDENTS], dependencies[dependency, DEPENDENTS_END]):
            if moved < 0 and triggers[dependency, FOLLOWS] and not work[links[link], STATE]:
                step += 1
                if _climb(vertices, links, work, log, links[link], 1, step):
                    moved = links[link]
                else:
                    _undo(work, log)
    return moved, step


@inlined
def _note_failures(awaited: Ints, work: Ints, failures: Floats, history: int, now: float) -> int:
    """Returns how many have still not failed."""
    waiting = 0
    for index in range(len(awaited)):
        if work[awaited[index], STATE]:
            failures[history, index] = min(now, failures[history, index])
        if failures[history, index] == math.inf:
            waiting += 1
    return waiting


@inlined
def _soonest(
    vertices: Ints,
    links: Ints,
    clocks: Ints,
    numbers: Floats,
    work: Ints,
    log: Ints,
    ages: Floats,
    changes: int,
    step: int,
) -> tuple[int, float, int]:
    """Set each clock's speed. Returns the one that runs out first, or -1, its wait, and the step."""
    soonest, wait = -1, math.inf
    for clock in range(len(clocks)):
        vertex, speed = clocks[clock, VERTEX], 0.0
        if work[vertex, STATE] == clocks[clock, SOURCE] and ages[clock, PARKED] != changes:
            active = _is_active(links, work, clocks[clock, COVERS], clocks[clock, COVERS_END])
            speed = 0.0 if work[vertex, PINNED] else 1.0 if active else numbers[clock, DORMANCY]
        if speed > 0 and clocks[clock, WATCHED]:
            step += 1
            if not _climb(vertices, links, work, log, vertex, clocks[clock, TARGET], step):
                speed = 0.0
            _undo(work, log)
        ages[clock, SPEED] = speed
        if speed > 0 and ages[clock, LIFE] < wait * speed:
            soonest, wait = clock, ages[clock, LIFE] / speed
    return soonest, wait, step


@inlined
def _update_draws(
    vertices: Ints, links: Ints, cumulative: Floats, draws: Floats, work: Ints, log: Ints, moment: int, step: int
) -> None:
    """For the probabilities that are expressions of the time."""
    for vertex in range(len(vertices) if len(cumulative) > 1 and moment else 0):
        if vertices[vertex, KIND] == DRAW and vertices[vertex, B]:
            state = _outcome(cumulative, moment, vertices[vertex, A], draws[vertex])
            if state != work[vertex, STATE]:
                _climb(vertices, links, work, log, vertex, state, step)


@inlined
def _read(probes: Ints, work: Ints, seen: Ints, history: int, moment: int, probe: int) -> int:
    """Read the probes of this moment, from `probe` on. Returns the next."""
    while probe < len(probes) and probes[probe, 0] == moment:
        seen[history, probe] = work[probes[probe, 1], STATE]
        probe += 1
    return probe


@inlined
def _restart(
    vertices: Ints, clocks: Ints, numbers: Floats, seeds: Ints, history: int, work: Ints, ages: Floats, moved: int
) -> None:
    """Wind the clocks that lead out of the state that `moved` has come to."""
    for clock in range(vertices[moved, CLOCKS], vertices[moved, CLOCKS_END]):
        if clocks[clock, SOURCE] == work[moved, STATE]:
            _wind(clocks, numbers, seeds, history, ages, clock)


@inlined
def _let_pass(ages: Floats, wait: float) -> None:
    for clock in range(len(ages)):
        ages[clock, LIFE] = max(ages[clock, LIFE] - wait * ages[clock, SPEED], 0.0)


@inlined
def _test_after(tests: Floats, test: int, now: float) -> float:
    passed = (now * (1 + 2 * SAME_MOMENT) - tests[test, FIRST_TEST]) / tests[test, INTERVAL]
    return float(tests[test, FIRST_TEST] + (0 if passed < 0 else int(min(passed, 1e15)) + 1) * tests[test, INTERVAL])


@inlined
def _is_due(tests: Floats, test: int, now: float) -> bool:
    return _test_after(tests, test, now * (1 - 4 * SAME_MOMENT)) <= now * (1 + SAME_MOMENT)


@inlined
def _next_test(tests: Floats, work: Ints, now: float) -> float:
    """The time of the next test that has anything to renew."""
    soonest = math.inf
    for test in range(len(tests)):
        vertex = int(tests[test, TESTED])
        if tests[test, AGES] or (work[vertex, STATE] and not work[vertex, PINNED]):
            soonest = min(soonest, _test_after(tests, test, now))
    return soonest


@inlined
def _renew(tests: Floats, work: Ints, now: float) -> bool:
    """Renew at once all that is tested `now` and that no trigger keeps failed. Returns whether any had failed."""
    renewed = False
    for test in range(len(tests)):
        vertex = int(tests[test, TESTED])
        if _is_due(tests, test, now) and not work[vertex, PINNED]:
            renewed = renewed or work[vertex, STATE] > 0
            work[vertex, STATE] = 0
    return renewed


@inlined
def _start_new_lives(
    vertices: Ints,
    clocks: Ints,
    numbers: Floats,
    seeds: Ints,
    at: int,
    work: Ints,
    ages: Floats,
    tests: Floats,
    now: float,
) -> None:
    for test in range(len(tests)):
        if _is_due(tests, test, now):
            _restart(vertices, clocks, numbers, seeds, at, work, ages, int(tests[test, TESTED]))


@Kernel
def play(
    vertices: Ints,
    links: Ints,
    cumulative: Floats,
    clocks: Ints,
    numbers: Floats,
    spares: Ints,
    dependencies: Ints,
    chances: Floats,
    tests: Floats,
    times: Floats,
    probes: Ints,
    awaited: Ints,
    lenient: bool,
    most_steps: int,
    seeds: Ints,
    work: Ints,
    log: Ints,
    draws: Floats,
    ages: Floats,
    triggers: Ints,
    seen: Ints,
    failures: Floats,
) -> int:
    """Play one history for each row of `seeds`. With `lenient`, time 0 may break a restriction.

    `seen[history, probe]` gets the state of vertex `probes[probe, 1]` at `times[probes[probe, 0]]`; both ascend.
    `failures[history, index]` comes in as infinity, and gets the time at which `awaited[index]` is first failed.
    """
    for history in range(len(seeds)):
        _begin(vertices, links, cumulative, seeds, history, work, draws, triggers)
        for clock in range(len(clocks)):
            _wind(clocks, numbers, seeds, history, ages, clock)
            ages[clock, PARKED] = -1
        _activate(vertices, links, spares, work)
        if not _climb(vertices, links, work, log, -1, 0, 0) and not lenient:
            return BLOCKED_AT_START
        now, step, moment, probe, moved, changes = 0.0, 0, 0, 0, -1, 0
        while step <= most_steps:
            if moved >= 0:
                changes += 1
                _restart(vertices, clocks, numbers, seeds, history, work, ages, moved)
            _activate(vertices, links, spares, work)
            _follow_triggers(dependencies, chances, links, work, triggers, seeds, history)
            moved, step = _fail_dependent(vertices, links, dependencies, triggers, work, log, step)
            if moved >= 0:
                continue
            waiting = _note_failures(awaited, work, failures, history, now)
            soonest, wait, step = _soonest(vertices, links, clocks, numbers, work, log, ages, changes, step)
            test = _next_test(tests, work, now)
            until = min(now + wait, test * (1 + SAME_MOMENT))  # At the time of a test, what is read is before it.
            while moment < len(times) and times[moment] <= until:
                _update_draws(vertices, links, cumulative, draws, work, log, moment, step)
                probe, moment = _read(probes, work, seen, history, moment, probe), moment + 1
            if until == math.inf or (moment == len(times) and not waiting):
                break
            _let_pass(ages, min(wait, test - now))
            step += 1
            if test <= now + wait:
                while _renew(tests, work, test):
                    _climb(vertices, links, work, log, -1, 0, step)
                    _follow_triggers(dependencies, chances, links, work, triggers, seeds, history)
                _start_new_lives(vertices, clocks, numbers, seeds, history, work, ages, tests, test)
                now, changes = test, changes + 1
                continue
            now, moved = now + wait, clocks[soonest, VERTEX]
            if not _climb(vertices, links, work, log, moved, clocks[soonest, TARGET], step):
                _undo(work, log)  # It is blocked, and has no memory, so it can start afresh once something has changed.
                moved, ages[soonest, PARKED] = -1, changes
                ages[soonest, LIFE] = _life(EXPONENTIAL, numbers[soonest, FIRST], 0.0, seeds, history)
        else:
            return ENDLESS
    return DONE
