"""Hot loops, written once and run either by the interpreter or as machine code.

Loading LLVM takes longer than a small model's whole analysis, so loops are interpreted until the work done in this
process shows that loading it will pay.

A kernel is a function of a module that takes numbers and arrays, and uses plain loops over numbers: `translation` lists
what it may say. The interpreter is handed memoryviews, so there are no slices, array methods or array arithmetic, only
`len`, `.shape` and full indices. Machine code checks nothing: a kernel never divides by zero, indexes past an end, or
needs more than 64 bits. A function that it calls is marked `@inlined`.
"""

import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from bnfta import tuning

P = ParamSpec("P")
R = TypeVar("R")

_steps_done = 0
_has_warned = False
_compiling = threading.Lock()


def interpreting(steps: int = 0) -> bool:
    """Whether `steps` more steps would still be left to the interpreter."""
    return _steps_done + steps < tuning.INTERPRETED_STEPS


def charge(steps: int) -> None:
    """Count work whose size was not known beforehand."""
    global _steps_done
    _steps_done += steps


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call `function`."""
    function.__dict__["inlined"] = True
    return function


def from_zero(function: Callable[P, R]) -> Callable[P, R]:
    """Promise that no index in a kernel is negative, which saves a test at every access."""
    function.__dict__["from_zero"] = True
    return function


def every(lanes: int) -> Any:
    """In a `LaneKernel`, `for lane in every(lanes)` loops when compiled, and takes all lanes at once in NumPy."""
    return (slice(None),)


def apart(lanes: int) -> range:
    """`range`, with a promise that no turn of the loop touches what another writes, so that several may run at once."""
    return range(lanes)


def _machine_code(function: Any, arguments: Sequence[Any]) -> Callable[..., Any] | None:
    """The only door to the compiler. Whatever goes wrong behind it, the interpreter gives the same answers."""
    global _has_warned
    with _compiling:
        try:
            from bnfta.kernels.machine_code import machine_code

            return machine_code(function, arguments)
        except Exception as error:
            if not _has_warned:
                _has_warned = True
                warnings.warn(f"bnfta interprets its loops, which is far slower: {error}", RuntimeWarning, stacklevel=1)
            return None


class Kernel(Generic[P, R]):
    """Decorates a loop. Call it as `loop.sized(steps)(arguments)`. Compiled, it releases the interpreter lock."""

    def __init__(self, function: Callable[P, R]) -> None:
        self._function = function
        self._by_types: dict[tuple[Any, ...], Callable[..., R]] = {}

    def sized(self, steps: int) -> Callable[P, R]:
        """The form of the loop that suits about `steps` inner-loop steps."""
        charge(steps)
        return self._interpreted if interpreting() else self._compiled

    def _interpreted(self, *args: P.args, **kwargs: P.kwargs) -> R:
        views: Any = [a.data if isinstance(a, np.ndarray) and a.size else a for a in args]
        return self._function(*views, **kwargs)

    def _compiled(self, *args: P.args, **kwargs: P.kwargs) -> R:
        types = tuple([(a.dtype, a.ndim, a.flags.c_contiguous) if isinstance(a, np.ndarray) else type(a) for a in args])
        if types not in self._by_types:
            self._by_types[types] = _machine_code(self._function, args) or self._interpreted
        return self._by_types[types](*args, **kwargs)


class LaneKernel(Kernel[P, R]):
    """A loop whose arithmetic is the same in every lane. It uses `every`, and never branches on a lane's value."""

    def over(self, rows: int, lanes: int) -> Callable[P, R]:
        """The form of the loop that suits about `rows` passes over the lanes."""
        return self.sized(rows * (8 + lanes // 100))

    def _interpreted(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self._function(*args, **kwargs)
