"""The parts of a model, as plain immutable records. `Model` checks them.

`VALUES` names the fields that hold values, with their role; `None` marks a field that holds smaller records.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeGuard

from bnfta.errors import Place
from bnfta.model.values import Role, Value

OK, FAILED = "ok", "failed"
TWO_STATES = (OK, FAILED)

STATIC_GATES = ("and", "or", "not", "nand", "nor", "xor", "atleast", "inhibit", "owa")
DYNAMIC_GATES = ("pand", "por", "seq", "spare")
GATE_KINDS = STATIC_GATES + DYNAMIC_GATES
NEGATING_GATES = ("not", "nand", "nor", "xor")

Roles: TypeAlias = Mapping[str, Role | None]


class Ref(NamedTuple):
    """The statement that the element `name` is in one of `states`."""

    name: str
    states: tuple[str, ...] = (FAILED,)


@dataclass(frozen=True)
class Part:
    """What every record has. Lists are kept as tuples, so that a record cannot change."""

    VALUES: ClassVar[Roles] = {}
    _SEQUENCES: ClassVar[tuple[str, ...]] = ()

    _: KW_ONLY
    label: str = field(default="", repr=False)
    place: Place | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in self._SEQUENCES:
            held = getattr(self, name)
            if held is not None and type(held) is not tuple:
                object.__setattr__(self, name, (held,) if isinstance(held, str) else tuple(held))


@dataclass(frozen=True)
class Parameter(Part):
    """A named value. It is one unknown, however many elements use it."""

    VALUES: ClassVar[Roles] = {"value": Role.REAL}

    name: str
    value: Value


@dataclass(frozen=True)
class Weibull:
    """Fails by time t with probability 1 - exp(-(t / scale)^shape)."""

    VALUES: ClassVar[Roles] = {"shape": Role.POSITIVE, "scale": Role.POSITIVE}

    shape: Value
    scale: Value


@dataclass(frozen=True)
class LogNormal:
    """The logarithm of the lifetime is normal, with mean `mu` and standard deviation `sigma`."""

    VALUES: ClassVar[Roles] = {"mu": Role.REAL, "sigma": Role.POSITIVE}

    mu: Value
    sigma: Value


@dataclass(frozen=True)
class Erlang:
    """Fails after `phases` exponential stages, each with the given rate."""

    VALUES: ClassVar[Roles] = {"rate": Role.RATE}

    phases: int
    rate: Value


Lifetime: TypeAlias = Weibull | LogNormal | Erlang


@dataclass(frozen=True)
class Event(Part):
    """A basic event, with exactly one of `probability`, `rate`, `lifetime` and `house`.

    `dormancy` scales its ageing while it waits as a spare. `cost` is what it takes to inspect it.

    A proof test renews it at `first_test` and then at every `test_interval`, or `repair_time` later. A test finds the
    share `test_coverage` of its failures; the others stay until an overhaul, at every `overhaul_interval`.
    """

    VALUES: ClassVar[Roles] = {
        "probability": Role.PROBABILITY,
        "rate": Role.RATE,
        "repair_rate": Role.RATE,
        "dormancy": Role.FACTOR,
        "test_interval": Role.POSITIVE,
        "first_test": Role.DURATION,
        "test_coverage": Role.FACTOR,
        "repair_time": Role.DURATION,
        "overhaul_interval": Role.POSITIVE,
        "lifetime": None,
    }

    name: str
    probability: Value | None = None
    _: KW_ONLY
    rate: Value | None = None
    lifetime: Lifetime | None = None
    house: bool | None = None
    repair_rate: Value | None = None
    dormancy: Value = 1.0
    cost: float | None = None
    test_interval: Value | None = None
    first_test: Value | None = None
    test_coverage: Value | None = None
    repair_time: Value | None = None
    overhaul_interval: Value | None = None


TEST_FIELDS = ("test_interval", "first_test", "test_coverage", "repair_time", "overhaul_interval")


def unrepaired(event: Event) -> Event:
    """The same event, but staying failed."""
    nothing: dict[str, Any] = dict.fromkeys(("repair_rate", *TEST_FIELDS))
    return replace(event, **nothing)


@dataclass(frozen=True)
class CommonCause(Part):
    """Basic events that are defined alike and may fail together, by one of `beta`, `mgl`, `alpha` and `phi`.

    A model makes each member the OR of events such as `[A]` and `[A B]`, and keeps here the members' `definition`.
    """

    VALUES: ClassVar[Roles] = dict.fromkeys(("beta", "mgl", "alpha", "phi"), Role.FACTOR)
    _SEQUENCES = ("members", "mgl", "alpha", "phi")

    name: str
    members: Sequence[str]
    _: KW_ONLY
    beta: Value | None = None
    mgl: Sequence[Value] | None = None
    alpha: Sequence[Value] | None = None
    phi: Sequence[Value] | None = None
    definition: Event | None = None

    @property
    def factors(self) -> tuple[str, Sequence[Value]]:
        """Which of the four it has, and those values."""
        kind = next(kind for kind in self.VALUES if getattr(self, kind) is not None)
        return kind, (getattr(self, kind),) if kind == "beta" else getattr(self, kind)


@dataclass(frozen=True)
class Gate(Part):
    """A gate of one of `GATE_KINDS`. An input is a name, or `NAME=STATE`.

    `k` belongs to `atleast`; `orness` or `weights` to `owa`; `exclusive` (ties do not count) to `pand` and `por`.
    A `hidden` gate has no name of the user's, such as a nested formula, and is left out of results.
    """

    _SEQUENCES = ("inputs", "weights")

    name: str
    kind: str
    inputs: Sequence[str]
    _: KW_ONLY
    k: int | None = None
    orness: float | None = None
    weights: Sequence[float] | None = None
    exclusive: bool = False
    hidden: bool = False
    cost: float | None = None


@dataclass(frozen=True)
class Link(Part):
    """`target` occurs when `source` does and the link holds. With no source, it is a leak.

    The target is a node event, or `NODE=STATE` for a node that has no table.
    """

    VALUES: ClassVar[Roles] = {"probability": Role.PROBABILITY}

    source: str | None
    target: str
    probability: Value = 1.0
    name: str | None = None


class StateLinks(NamedTuple):
    """The links from one statement, or from none, to states of one node. At most one of them holds."""

    source: Ref | None
    links: Sequence[Link]
    states: Sequence[str]

    @property
    def source_name(self) -> str:
        """Its key in the node's `weights`."""
        return self.source.name if self.source else "leak"


@dataclass(frozen=True)
class NodeEvent(Part):
    """The OR of the links into it. The model derives these; one is declared only to give it a label or a cost."""

    name: str
    cost: float | None = None


@dataclass(frozen=True)
class Dependency(Part):
    """When `trigger` fails, the dependents follow (FDEP), on one draw if `probability` is below 1 (PDEP)."""

    VALUES: ClassVar[Roles] = {"probability": Role.PROBABILITY}
    _SEQUENCES = ("dependents",)

    trigger: str
    dependents: Sequence[str]
    probability: Value = 1.0
    name: str | None = None


@dataclass(frozen=True)
class Mutex(Part):
    """The first of `members` to fail blocks the others."""

    _SEQUENCES = ("members",)

    members: Sequence[str]
    name: str | None = None


@dataclass(frozen=True)
class Row(Part):
    """A distribution over a node's states, given one state of each parent. One entry may be `REST`."""

    VALUES: ClassVar[Roles] = {"p": Role.PROBABILITY}
    _SEQUENCES = ("given", "p")

    given: Sequence[str]
    p: Sequence[Value]


@dataclass(frozen=True)
class Node(Part):
    """A variable with its own states and a conditional probability table.

    With `noisy_max`, the states run from most severe to least, and the node takes the most severe of independent
    draws: each row is given `(parent, state)`, or nothing for the leak, and a pair with no row has no effect.
    `failed` are the states meant where the node is named without one.

    One that is `redrawn`, or has `previous`, is drawn afresh in each time slice. Its rows are then given `parents` and
    `previous`, the latter as they were one slice before, and `initial` has its row, or its rows, for the first slice.
    One with no table is defined by the links to its states, whose sources count by their `weights`.
    """

    VALUES: ClassVar[Roles] = {"table": None, "initial": None}
    _SEQUENCES = ("states", "parents", "table", "failed", "previous", "initial")

    name: str
    states: Sequence[str]
    parents: Sequence[str] = ()
    table: Sequence[Row] = ()
    _: KW_ONLY
    noisy_max: bool = False
    failed: Sequence[str] = ()
    cost: float | None = None
    previous: Sequence[str] = ()
    initial: Sequence[Row] = ()
    redrawn: bool = False
    weights: Mapping[str, float] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all(isinstance(row, Row) for row in self.initial):  # The entries of a single row.
            entries: Any = self.initial
            object.__setattr__(self, "initial", (Row((), entries, place=self.place),))
        if self.weights is not None:
            object.__setattr__(self, "weights", dict(self.weights))


@dataclass(frozen=True)
class Transition(Part):
    """A move of a Markov chain. Several between the same two states add up."""

    VALUES: ClassVar[Roles] = {"rate": Role.RATE}

    source: str
    target: str
    rate: Value


@dataclass(frozen=True)
class Chain(Part):
    """A continuous-time Markov chain. Named without a state, it means one of its `failed` states."""

    VALUES: ClassVar[Roles] = {"transitions": None}
    _SEQUENCES = ("states", "failed", "transitions")

    name: str
    states: Sequence[str]
    initial: str
    failed: Sequence[str] = ()
    transitions: Sequence[Transition] = ()
    cost: float | None = None


@dataclass(frozen=True)
class Expert(Part):
    """Counts for `weight`, or for the sum of `scores`, or else for 1."""

    _SEQUENCES = ("scores",)

    name: str
    weight: float | None = None
    scores: Sequence[float] = ()

    @property
    def total(self) -> float:
        if self.weight is not None:
            return self.weight
        return sum(self.scores) if self.scores else 1.0


Element: TypeAlias = Event | Gate | Link | NodeEvent | Node | Chain
"""What has a name and states, and so can be an input, be observed and be reported."""

_KINDS: dict[type[Part], str] = {NodeEvent: "node event", CommonCause: "common cause"}


def kind_of(part: Part) -> str:
    """`event`, `gate`, `link`, `node event`, `node`, `chain` and so on."""
    stated: str = getattr(part, "role", "") or getattr(part, "KIND", "")
    return stated or _KINDS.get(type(part)) or type(part).__name__.lower()


def is_dynamic(part: Part) -> bool:
    """Whether it brings in order, standby or a Markov chain."""
    if isinstance(part, Event):
        return part.lifetime is not None and part.repair_rate is not None
    return part.kind in DYNAMIC_GATES if isinstance(part, Gate) else isinstance(part, Dependency | Mutex | Chain)


def is_redrawn(part: Part | None) -> TypeGuard[Node]:
    """Whether it is a node that is drawn afresh in each time slice."""
    return isinstance(part, Node) and (part.redrawn or bool(part.previous))


def is_linked(part: Part | None) -> TypeGuard[Node]:
    """Whether it is a node that the links to its states define."""
    return isinstance(part, Node) and not (part.table or part.noisy_max or part.parents or part.previous)


def owner(part: Part) -> str | None:
    """The gate that `part` is a nested formula of. Readers name these `OWNER #1`, `OWNER #2` and so on."""
    if not (isinstance(part, Gate) and part.hidden):
        return None
    name, sign, number = part.name.rpartition(" #")
    return name if sign and number.isdigit() else None


def describe(part: Part) -> str:
    """How a message names a part."""
    if name := owner(part):
        return f"a formula in gate '{name}'"
    if name := getattr(part, "name", None):
        return f"{kind_of(part)} '{name}'"
    if isinstance(part, Link):
        return f"the link from '{part.source}' to '{part.target}'" if part.source else f"the leak into '{part.target}'"
    if isinstance(part, Dependency):
        return f"the dependency on '{part.trigger}'"
    return f"the mutex of {', '.join(part.members)}" if isinstance(part, Mutex) else f"a {kind_of(part)}"
