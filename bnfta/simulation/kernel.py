"""Plays histories, one step at a time. docs/dynamic.md gives the rules.

A program is a list of cells, each after its inputs, with clocks that move the cells that have no inputs. Lists of
varying length are ranges of `links`.
"""

import math

from bnfta.arrays import Floats, Ints
from bnfta.kernels import Kernel, inlined

# Kinds of cell, and what A and B mean for them.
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
# A clock moves CELL from SOURCE to TARGET. One that has memory and may be blocked is WATCHED.
CELL, SOURCE, TARGET, LAW, COVERS, COVERS_END, WATCHED = range(7)
EXPONENTIAL, WEIBULL, LOGNORMAL, ERLANG = range(4)
FIRST, SECOND, DORMANCY = range(3)
TRIGGER, DEPENDENTS, DEPENDENTS_END = range(3)

# What a history keeps for each cell (a spare gate HOLDS a cell), each clock and each dependency.
STATE, SINCE, HOLDS, HOLDERS, ACTIVE, DIRTY, PINNED = range(7)
CELL_FIELDS = 7
LIFE, SPEED, PARKED = range(3)
SEEN, COIN = range(2)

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
def _life(law: int, first: float, second: float, seeds: Ints, at: int) -> float:
    """The numbers are a rate and phases, a shape and a scale, or mu and sigma."""
    draw = -math.log(_uniform(seeds, at))
    if law == WEIBULL:
        return second * math.exp(min(math.log(draw) / first, 700.0))
    if law == LOGNORMAL:
        normal = math.sqrt(2 * draw) * math.cos(2 * math.pi * _uniform(seeds, at))
        return math.exp(min(first + second * normal, 700.0))
    if law == ERLANG:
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
def _write(work: Ints, log: Ints, cell: int, field: int, value: int) -> None:
    """Change `work`, and note how to undo that. The log's length is in its first row."""
    log[0, 0] += 1
    entry = log[0, 0]
    log[entry, 0], log[entry, 1], log[entry, 2] = cell, field, work[cell, field]
    work[cell, field] = value


@inlined
def _undo(work: Ints, log: Ints) -> None:
    for entry in range(log[0, 0], 0, -1):
        work[log[entry, 0], log[entry, 1]] = log[entry, 2]


@inlined
def _claim(cells: Ints, links: Ints, work: Ints, log: Ints, gate: int) -> int:
    held = work[gate, HOLDS]
    if held >= 0:
        if not work[held, STATE]:
            return 0
        _write(work, log, held, HOLDERS, work[held, HOLDERS] - 1)
    for link in range(cells[gate, INPUTS], cells[gate, INPUTS_END]):
        spare = links[link]
        if not work[spare, STATE] and not work[spare, HOLDERS]:
            _write(work, log, spare, HOLDERS, 1)
            _write(work, log, gate, HOLDS, spare)
            return 0
    _write(work, log, gate, HOLDS, -1)
    return 1


@inlined
def _evaluate(cells: Ints, links: Ints, work: Ints, cell: int, step: int) -> int:
    """The state of a cell with no memory. For a restriction, whether this step breaks it."""
    kind, first, end = cells[cell, KIND], cells[cell, INPUTS], cells[cell, INPUTS_END]
    if kind == SELECT:
        row = 0
        for parent in range(cells[cell, A]):
            row = row * links[cells[cell, B] + parent] + work[links[first + parent], STATE]
        return int(work[links[first + cells[cell, A] + row], STATE])
    if kind == LEAST:
        least = work[links[first], STATE]
        for link in range(first + 1, end):
            least = min(least, work[links[link], STATE])
        return int(least)
    count = 0
    for link in range(first, end):
        count += work[links[link], STATE]
    if kind == COUNT:
        return int(cells[cell, A] <= count <= cells[cell, B])
    if kind == PARITY:
        return count % 2
    if (kind == PAND and count < end - first) or (kind == POR and not work[links[first], STATE]):
        return 0
    for link in range(first, end):
        this, left = links[link], links[first if kind == POR else max(link - 1, first)]
        if not work[this, STATE]:
            continue
        if kind < SPARE:
            if link > first and work[left, SINCE] + cells[cell, A] > work[this, SINCE]:
                return 0
        elif work[this, SINCE] == step and (count > 1 if kind == MUTEX else not work[left, STATE]):
            return 1
    return int(kind < SPARE)


@inlined
def _climb(cells: Ints, links: Ints, work: Ints, log: Ints, leaf: int, target: int, step: int) -> bool:
    """Move `leaf` and let the change climb, or with no leaf (-1) evaluate every cell. Returns whether it is allowed."""
    log[0, 0] = 0
    allowed, cell, last = True, max(leaf, 0), leaf if leaf >= 0 else len(cells) - 1
    while cell <= last:
        kind = cells[cell, KIND]
        if cell == leaf or work[cell, DIRTY] or (leaf < 0 and kind > DRAW):
            work[cell, DIRTY] = 0
            if cell == leaf:
                state = target
            elif kind == SPARE:
                state = _claim(cells, links, work, log, cell)
            else:
                state = _evaluate(cells, links, work, cell, step)
            if kind >= SEQ:
                allowed = allowed and not state
            elif state != work[cell, STATE]:
                _write(work, log, cell, STATE, state)
                _write(work, log, cell, SINCE, step)
                for link in range(cells[cell, READERS], cells[cell, READERS_END]):
                    work[links[link], DIRTY] = 1
                    last = max(last, links[link])
        cell += 1
    return allowed


@inlined
def _is_active(links: Ints, work: Ints, first: int, end: int) -> bool:
    active = first == end
    for link in range(first, end):
        active = active or work[links[link], ACTIVE] > 0
    return active


@inlined
def _activate(cells: Ints, links: Ints, spares: Ints, work: Ints) -> None:
    """`spares` run from the top down. A failed input stays as it was."""
    for index in range(len(spares)):
        for link in range(cells[spares[index], INPUTS], cells[spares[index], INPUTS_END]):
            work[links[link], ACTIVE] *= work[links[link], STATE]
    for index in range(len(spares)):
        gate = spares[index]
        if work[gate, HOLDS] >= 0 and _is_active(links, work, cells[gate, A], cells[gate, B]):
            work[work[gate, HOLDS], ACTIVE] = 1


@Kernel
def play(
    cells: Ints,
    links: Ints,
    cumulative: Floats,
    clocks: Ints,
    numbers: Floats,
    spares: Ints,
    dependencies: Ints,
    chances: Floats,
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
    tosses: Ints,
    seen: Ints,
    failures: Floats,
) -> int:
    """Play one history for each row of `seeds`. With `lenient`, time 0 may break a restriction.

    `seen[history, probe]` gets the state of cell `probes[probe, 1]` at `times[probes[probe, 0]]`; both ascend.
    `failures[history, index]` comes in as infinity, and gets the time at which `awaited[index]` is first failed.
    """
    for history in range(len(seeds)):
        # Everything is drawn at the start where it can be, so that runs with other numbers share their luck.
        for cell in range(len(cells)):
            for field in range(CELL_FIELDS):
                work[cell, field] = 0
            if cells[cell, KIND] == LEAF:
                work[cell, STATE] = cells[cell, A]
            elif cells[cell, KIND] == DRAW:
                draws[cell] = _uniform(seeds, history)
                work[cell, STATE] = _outcome(cumulative, 0, cells[cell, A], draws[cell])
            elif cells[cell, KIND] == SPARE:
                work[cell, HOLDS] = links[cells[cell, INPUTS]]
                work[work[cell, HOLDS], HOLDERS] += 1
        for clock in range(len(clocks)):
            ages[clock, LIFE] = _life(clocks[clock, LAW], numbers[clock, FIRST], numbers[clock, SECOND], seeds, history)
            ages[clock, PARKED] = -1
        for dependency in range(len(dependencies)):
            tosses[dependency, SEEN] = tosses[dependency, COIN] = 0
        _activate(cells, links, spares, work)
        if not _climb(cells, links, work, log, -1, 0, 0) and not lenient:
            return BLOCKED_AT_START
        now, step, moment, probe, waiting = 0.0, 0, 0, 0, len(awaited)
        moved, changes = -1, 0
        while True:
            if step > most_steps:
                return ENDLESS
            if moved >= 0:
                changes += 1
                for clock in range(cells[moved, CLOCKS], cells[moved, CLOCKS_END]):
                    if clocks[clock, SOURCE] == work[moved, STATE]:
                        law, first, second = clocks[clock, LAW], numbers[clock, FIRST], numbers[clock, SECOND]
                        ages[clock, LIFE] = _life(law, first, second, seeds, history)
            _activate(cells, links, spares, work)

            moved = -1
            for dependency in range(len(dependencies)):
                failed = work[dependencies[dependency, TRIGGER], STATE]
                if failed != tosses[dependency, SEEN]:
                    coin = int(failed > 0 and _uniform(seeds, history) < chances[dependency])
                    for link in range(dependencies[dependency, DEPENDENTS], dependencies[dependency, DEPENDENTS_END]):
                        work[links[link], PINNED] += coin - tosses[dependency, COIN]
                    tosses[dependency, SEEN], tosses[dependency, COIN] = failed, coin
            for dependency in range(len(dependencies)):
                for link in range(dependencies[dependency, DEPENDENTS], dependencies[dependency, DEPENDENTS_END]):
                    if moved < 0 and tosses[dependency, COIN] and not work[links[link], STATE]:
                        step += 1
                        if _climb(cells, links, work, log, links[link], 1, step):
                            moved = links[link]
                        else:
                            _undo(work, log)
            if moved >= 0:
                continue

            for index in range(len(awaited)):
                if work[awaited[index], STATE] and failures[history, index] == math.inf:
                    failures[history, index] = now
                    waiting -= 1

            soonest, wait = -1, math.inf
            for clock in range(len(clocks)):
                cell, speed = clocks[clock, CELL], 0.0
                if work[cell, STATE] == clocks[clock, SOURCE] and ages[clock, PARKED] != changes:
                    active = _is_active(links, work, clocks[clock, COVERS], clocks[clock, COVERS_END])
                    speed = 0.0 if work[cell, PINNED] else 1.0 if active else numbers[clock, DORMANCY]
                if speed > 0 and clocks[clock, WATCHED]:
                    step += 1
                    speed *= _climb(cells, links, work, log, cell, clocks[clock, TARGET], step)
                    _undo(work, log)
                ages[clock, SPEED] = speed
                if speed > 0 and ages[clock, LIFE] < wait * speed:
                    soonest, wait = clock, ages[clock, LIFE] / speed

            while moment < len(times) and times[moment] <= now + wait:
                for cell in range(len(cells) if len(cumulative) > 1 and moment else 0):
                    if cells[cell, KIND] == DRAW and cells[cell, B]:
                        state = _outcome(cumulative, moment, cells[cell, A], draws[cell])
                        if state != work[cell, STATE]:
                            _climb(cells, links, work, log, cell, state, step)
                while probe < len(probes) and probes[probe, 0] == moment:
                    seen[history, probe] = work[probes[probe, 1], STATE]
                    probe += 1
                moment += 1
            if soonest < 0 or (moment == len(times) and not waiting):
                break

            now, step = now + wait, step + 1
            for clock in range(len(clocks)):
                ages[clock, LIFE] = max(ages[clock, LIFE] - wait * ages[clock, SPEED], 0.0)
            if _climb(cells, links, work, log, clocks[soonest, CELL], clocks[soonest, TARGET], step):
                moved = clocks[soonest, CELL]
            else:  # This clock has no memory, so it can start afresh once something has changed.
                _undo(work, log)
                ages[soonest, PARKED] = changes
                ages[soonest, LIFE] = _life(EXPONENTIAL, numbers[soonest, FIRST], 0.0, seeds, history)
    return DONE
