"""The goal of a file with cubes: a model that satisfies one of them, or a proof that none has one."""

from typing import Any

from randsat_par.algorithms.findings import ProofPiece
from randsat_par.formula.io.cubes import CubedFormula, read_cubes
from randsat_par.formula.problem import Problem
from randsat_par.formula.simplify.reduction import Effort, Refutation
from randsat_par.search.goals.any_model import AnyModel
from randsat_par.search.instance import Instance


class ModelInCubes(AnyModel):
    """The algorithm in its options must be one that honours `Settings.cubes`."""

    _cover = b""

    def instance_of(self, source: Any, relaxed: bool) -> Instance:
        system, cubes = source if isinstance(source, CubedFormula) else read_cubes(source, self.stop)
        return Instance(system, self.options, self.stop, cubes)

    def begin(self) -> bool:
        """If there can be no proof, say so before the search and not after it."""
        if self._proof is not None:
            from randsat_par.search.evidence.cover import cover_lemmas

            assert self.instance.cubes is not None
            self._cover = cover_lemmas(self.instance.encode(), self.instance.cubes, self.stop)
        return super().begin()

    def _wanted_effort(self) -> Effort:
        """The cubes' variables must keep their numbers and their models."""
        return Effort.TIDY

    def _any_values_will_do(self, problem: Problem) -> bool:
        """Even with no clause left, a model must satisfy a cube."""
        return False

    def _with_evidence(self, refutation: Refutation, algorithm: str | None) -> Refutation:
        if algorithm is not None:
            refutation = refutation._replace(reason="no cube has a model")
            if self._proof is not None and not self._proof.has_all_lemmas(algorithm):
                self._proof.keep(algorithm, [ProofPiece(self._cover, ())])
        return super()._with_evidence(refutation, algorithm)
