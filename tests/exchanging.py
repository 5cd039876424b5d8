"""Reading bytes in one format, and asking pgmpy."""

from bnfta.formats.source import Source
from bnfta.model.draft import Draft


def read(module, data):
    draft = Draft()
    module.read([Source("file", data)], draft)
    return draft.build()


def posterior(network, name, state, **given):
    from pgmpy.inference import VariableElimination

    return VariableElimination(network).query([name], given, show_progress=False).get_value(**{name: state})
