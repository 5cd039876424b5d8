"""Checks a model as far as can be done without a question."""

from dataclasses import replace

from bnfta.analysis.evidence.observations import subjects
from bnfta.analysis.solving.solver import Solver
from bnfta.context import Context, Settings
from bnfta.errors import LimitError, TooLargeError, listed
from bnfta.model.edits import with_stand_ins
from bnfta.model.model import Model
from bnfta.network.slices.two_slices import JointTooLargeError


def validate(model: Model, settings: Settings) -> list[str]:
    """Translate the model and evaluate its inputs, refusing what is wrong. Returns the warnings."""
    quantified = with_stand_ins(model, {*model.unquantified}) if model.unquantified else model
    solver = Solver(quantified, replace(settings, times=settings.times or (model.time or 0.0,)))
    tops, context = model.top_candidates(), Context(settings)
    # To watch every element at once could make a dynamic module or a sliced part too large.
    names = tops if model.is_dynamic or solver.translator.sliced else model.structure.reported()
    warnings = list(model.warnings)
    try:
        solver.pose([subject.ref for subject in subjects(model.structure, names)], (), solver.timelines()[0], context)
    except JointTooLargeError:
        pass  # One recursion over the whole model may still solve it.
    except TooLargeError as error:
        raise LimitError(f"{error.message}; questions on it need --engine simulation", error.place) from None
    warnings += context.warnings
    if solver.timed_part and model.time is None and not settings.times:
        warnings.append("the model depends on the time and gives none, so a question on it needs --time")
    if len(tops) > 1 and not (model.nodes or model.structure.terms):
        warnings.append(f"any of {listed(tops)} could be the top event, so a question on it needs --top")
    return warnings
