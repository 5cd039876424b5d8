"""The Bayesian network that every kind of model becomes: a static logic graph whose CPTs depend on the unknowns."""

from collections.abc import Iterable, Sequence

from bnfta.distributions.base import Distribution
from bnfta.distributions.row_sums import Unknown
from bnfta.distributions.rows import Fixed
from bnfta.graphs import postorder
from bnfta.logic.graph import Graph, Kind, Vertex, constant


class Network(Graph):
    """Each vertex comes after its inputs. Each row of each CPT is drawn independently of all others.

    Values are given to distributions by identity, so one that is not fixed stands in one row only.
    """

    def __init__(self, unknowns: Sequence[Unknown], vertices: Iterable[Vertex] = ()) -> None:
        super().__init__(vertices)
        self.unknowns = unknowns

    def copy(self) -> "Network":
        return Network(self.unknowns, self.vertices)

    def pruned(self, literals: Iterable[int]) -> "Network":
        """A copy in which all that these literals do not depend on is a constant."""
        needed, never = set(self.ancestors(literals)), constant(False)
        return Network(self.unknowns, (one if at in needed else never for at, one in enumerate(self.vertices)))

    def varying(self, literals: Iterable[int]) -> list[Distribution]:
        """The rows, other than fixed ones, that `literals` depend on, and the other rows that tie their unknowns."""
        tables = (vertex for number in self.ancestors(literals) if (vertex := self.vertices[number]).kind is Kind.CPT)
        rows = [row for table in tables for row in table.setting.rows if type(row) is not Fixed]
        rows += list(dict.fromkeys(inner for row in rows for inner in row.simplices))
        unknowns = self.unknowns

        def ties(row: Distribution) -> list[Distribution]:
            """A row with only one shared unknown ties nothing: to narrow that unknown's cut says it all."""
            others = (other for unknown in row.unknowns for other in unknowns[unknown].rows)
            return [other for other in others if sum(bool(unknowns[at].rows) for at in other.unknowns) > 1]

        if not any(unknown.rows for unknown in unknowns):
            return rows
        present = {row.driver for row in rows}
        return rows + [row for row in postorder(rows, ties) if row.driver not in present]
