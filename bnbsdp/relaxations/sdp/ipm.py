"""The interior-point methods of `bnbsdp.sdp` as engines: each round solves the program from a cold start.

One is primal-dual path following (Helmberg, Rendl, Vanderbei and Wolkowicz), the other is Alizadeh's
potential reduction. They are accurate, but an iteration costs the cube of the number of cuts.
"""

from typing import Literal

import numpy as np
from scipy import sparse

from bnbsdp.model.parameters.engines import IpmParameters
from bnbsdp.relaxations.sdp.engine import AdmmState, NodeIterate, natural_rho, unit_rows
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.safe_bound import SafeBound, sphere_bound
from bnbsdp.relaxations.sdp.storage.interface import FactoredRows
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.relaxations.sdp.work import INTERIOR_ROUND_WORK
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.admm import spectrum
from bnbsdp.sdp.product_program import ProductIterate, ProductProgram
from bnbsdp.sdp.product_solver import solve_product_program
from bnbsdp.util.arrays import Floats


class FactoredProgram:
    """A node's SDP as the interior-point solver takes it, and the way back for its multipliers.

    The rows u'Yv come before the matrices, and every form and matrix is scaled to length 1.
    """

    def __init__(self, program: NodeSdp) -> None:
        self.source = program
        forms, first, second, matrices, is_matrix, rhs, equal = _factored_rows(program)
        self._places = np.argsort(is_matrix, kind="stable")
        lengths = _safe_norms(np.sqrt(forms.multiply(forms).sum(axis=1)))
        sizes = _safe_norms(np.linalg.norm(matrices, axis=(1, 2)))
        self._scales = np.concatenate([lengths[first] * lengths[second], sizes])
        forms.data /= np.repeat(lengths, np.diff(forms.indptr))
        matrices /= sizes[:, None, None]
        rhs, equal = rhs[self._places] / self._scales, equal[self._places]
        self.program = ProductProgram(
            program.objective.matrix, program.basis, forms, first, second, matrices, rhs, equal
        )
        self._diagonals = forms[first].multiply(forms[second]).T.tocsr()

    def with_multipliers(self, iterate: ProductIterate, negligible: float = 0.0) -> NodeSdp:
        y = iterate.multipliers
        kept = self.program.equal | (y > negligible * np.abs(y).max(initial=0))
        multipliers = np.empty(len(y))
        multipliers[self._places] = np.where(kept, y, 0) / self._scales
        return self.source.with_multipliers(multipliers)

    def safe_bound(self, iterate: ProductIterate) -> SafeBound:
        on_forms, on_matrices = np.split(iterate.multipliers, [len(self.program.first)])
        diagonal = -iterate.diagonal - self._diagonals @ on_forms
        diagonal -= on_matrices @ self.program.matrices.diagonal(axis1=1, axis2=2)
        return sphere_bound(self.with_multipliers(iterate).lagrangian(), diagonal, self.source.face)


def _factored_rows(program: NodeSdp) -> FactoredRows:
    """The rows of all families, in new arrays."""
    parts = [cuts.factored(program.order) for cuts in program.held.values() or [SquareCuts.blank()]]
    offsets = np.cumsum([0, *(part.forms.shape[0] for part in parts[:-1])])
    return FactoredRows(
        sparse.vstack([part.forms for part in parts], format="csr"),
        np.concatenate([part.first + offset for part, offset in zip(parts, offsets, strict=True)]),
        np.concatenate([part.second + offset for part, offset in zip(parts, offsets, strict=True)]),
        np.concatenate([part.matrices for part in parts]),
        np.concatenate([part.is_matrix for part in parts]),
        np.concatenate([part.rhs for part in parts]),
        np.concatenate([part.equal for part in parts]),
    )


def _safe_norms(norms: Floats) -> Floats:
    return np.where(norms > 0, norms, 1.0)


class InteriorEngine:
    def __init__(self, parameters: IpmParameters, potential: bool = False) -> None:
        self._parameters = parameters
        self._method: Literal["ipm", "potential"] = "potential" if potential else "ipm"

    def advance(self, program: NodeSdp, cutoff: float, budget: Budget) -> NodeIterate:
        self._factored = factored = FactoredProgram(program)

        def should_stop(iterate: ProductIterate) -> bool:
            dual = iterate.diagonal.sum() + factored.program.rhs @ iterate.multipliers
            return program.objective.constant + dual > cutoff and factored.safe_bound(iterate).value > cutoff

        self._last = last = solve_product_program(
            factored.program, self._method, should_stop, budget, self._parameters.tolerance
        )
        budget.spend(INTERIOR_ROUND_WORK)
        values, eigenbasis = spectrum(last.matrix)
        self._vectors = unit_rows(eigenbasis * np.sqrt(np.maximum(values, 0)))
        active = factored.with_multipliers(last, self._parameters.negligible_multiplier)
        return NodeIterate(factored.with_multipliers(last), active, self._vectors, solved=True)

    def polish(self, iterate: NodeIterate, budget: Budget) -> NodeIterate:
        return iterate

    def safe_bound(self, budget: Budget) -> SafeBound:
        return self._factored.safe_bound(self._last)

    def state(self) -> AdmmState:
        """For ADMM to go on from: the interior-point methods themselves start cold."""
        program, bound = self._factored.source, self._factored.safe_bound(self._last)
        return AdmmState(
            self._vectors, bound.lagrangian.matrix + np.diag(bound.diagonal), natural_rho(program)
        )
