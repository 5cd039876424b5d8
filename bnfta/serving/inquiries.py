"""The questions behind the page. Each runs in a thread of its own, and publishes ever better answers."""

import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from time import monotonic as clock
from typing import NamedTuple

from bnfta.analysis.analysis import Analysis
from bnfta.analysis.evidence.observations import observations
from bnfta.analysis.importance.measures import MAIN_MEASURES
from bnfta.analysis.solving.initiators import any_frequency
from bnfta.budget import TimeLimits
from bnfta.errors import BnftaError, ImpossibleEvidenceError
from bnfta.results.result import Result
from bnfta.serving.editions import Edition, Variant

WATCH_SECONDS = 0.25  # Between two looks at the model's files, or for a new answer.
_GUIDED = 5


class Known(NamedTuple):
    """All that is known so far. `doing` is the work that goes on, and a `crisp` answer stands in for a fuzzy one."""

    result: Result | None = None
    crisp: bool = False
    guidance: Result | None = None
    sequences: Result | None = None
    refusal: str = ""
    doing: str = ""


Stages = Callable[[threading.Event], Iterator[Known]]


class Inquiry:
    """`subject` tells it from other inquiries, and `tell` is called whenever `known` has changed."""

    def __init__(self, subject: object, stages: Stages, tell: Callable[[], None]) -> None:
        self.subject, self.known, self.cancelled = subject, Known(doing="calculating"), threading.Event()
        self.first_shown = threading.Event()
        self.thread = threading.Thread(target=self._run, args=(stages, tell), daemon=True)
        self.thread.start()

    def _run(self, stages: Stages, tell: Callable[[], None]) -> None:
        try:
            for known in stages(self.cancelled):
                self.known = known
                tell()
                # Threads take turns, so further work would delay the drawing of the first answer.
                self.first_shown.wait(WATCH_SECONDS if known.doing else 0)
            return
        except CancelledError:
            return
        except BnftaError as error:
            refusal = str(error)
        except MemoryError:
            refusal = "out of memory"
        except Exception as error:  # The page must not wait for ever.
            traceback.print_exc()
            refusal = f"an error in bnfta itself: {error!r}"
        self.known = self.known._replace(refusal=refusal, doing="")
        tell()


def diagnosis(edition: Edition, variant: Variant, given: Sequence[str], cancelled: threading.Event) -> Iterator[Known]:
    """The crisp answer, the guidance, any frequencies, quick bounds, and last the answer that `diagnose` prints."""
    analysis, started, known = edition.analysis(variant), clock(), Known()
    if not analysis.model.is_fuzzy:
        known = Known(analysis.until(cancelled).diagnose(given))
    else:
        try:
            known = Known(edition.crisp(variant).until(cancelled).diagnose(given), crisp=True)
        except ImpossibleEvidenceError:  # It may still be possible away from the cores.
            known = Known(analysis.until(cancelled).diagnose(given))
    took = clock() - started
    seen, model = observations(analysis.model.structure, given), analysis.model
    if seen:
        yield known._replace(doing="explaining")
        guide = (edition.analysis(variant, alpha=1) if model.is_fuzzy else analysis).until(cancelled)
        observed = seen[0].ref.name  # Its posterior costs nothing.
        ask = partial(guide.diagnose, given, observed, explanations=_GUIDED, inspections=_GUIDED)
        known = known._replace(guidance=_if_possible("explanations and inspections", ask))
    if model.event_trees and not any_frequency(model.structure, (one.ref for one in seen)):
        yield known._replace(doing="summing sequences")
        ask = partial(_hurried(edition, variant).until(cancelled).sequences, given=given)
        known = known._replace(sequences=_if_possible("frequencies", ask))
    if known.crisp:
        # A budget that the crisp answer alone would use up gives nothing.
        budgets = [seconds for seconds in TimeLimits(analysis.options.get("budget")).previews if 2 * took < seconds]
        for step in [*(edition.analysis(variant, budget=seconds) for seconds in budgets), analysis]:
            yield known._replace(doing="tightening bounds")
            result = step.until(cancelled).diagnose(given)
            known = known._replace(result=result, crisp=False)
            if all(row["bounds"] == row.get("prior_bounds", "exact") == "exact" for row in result.rows):
                break
    yield known


def importance(edition: Edition, variant: Variant, name: str | None, cancelled: threading.Event) -> Iterator[Known]:
    if name is None:
        yield Known()
        return
    yield Known(_hurried(edition, variant).until(cancelled).importance(MAIN_MEASURES, name))


def _hurried(edition: Edition, variant: Variant) -> Analysis:
    """For what stands beside the diagnosis, whose fuzzy bounds must not keep it waiting."""
    analysis = edition.analysis(variant)
    limits = TimeLimits(analysis.options.get("budget"))
    is_brief = not analysis.model.is_fuzzy or limits.tightening <= limits.extra
    return analysis if is_brief else edition.analysis(variant, budget=limits.extra)


def _if_possible(what: str, ask: Callable[[], Result]) -> Result:
    try:
        return ask()
    except BnftaError as refusal:
        return Result(what, [], [f"the {what} are left out: {refusal.message}"])
