"""The interior-point methods as engines: each round solves the program from a cold start."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import sparse

from bnbsdp.relaxations.sdp.engine import AdmmState, Iterate, natural_rho, unit_rows
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.safe_bound import SafeBound, sphere_bound
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.admm import spectrum
from bnbsdp.sdp.product_program import ProductIterate, ProductProgram
from bnbsdp.sdp.product_solver import solve_product_program
from bnbsdp.util.arrays import Floats

# An interior point leaves no multiplier at zero; those below this share of the largest count as zero.
_NEGLIGIBLE = 1e-6
# Fine enough to tell unit costs apart beside penalties of a million.
_TOLERANCE = 1e-9


class SpelledOut:
    """A unit program as products of unit forms, then matrices, and the way back for its multipliers."""

    def __init__(self, program: NodeSdp) -> None:
        self.source = program
        order, cuts, products = program.order, program.cuts, program.products
        forms, matrices = cuts.forms(order), np.zeros((0, order, order))
        first = second = np.arange(len(cuts))
        equal = np.zeros(len(cuts), bool)
        self._places = np.arange(program.n_constraints)
        if products:
            quadratic = products.table.quadratic_lengths[products.first] > 0
            used, named = np.unique(
                [products.first[~quadratic], products.second[~quadratic]], return_inverse=True
            )
            named = named.reshape(2, -1) + len(cuts)
            forms = sparse.vstack([forms, products.table.linear[used]], format="csr")
            first, second = np.concatenate([first, named[0]]), np.concatenate([second, named[1]])
            self._places[len(cuts) :] = len(cuts) + np.argsort(quadratic, kind="stable")
            equal = np.concatenate([equal, products.equal])[self._places]
            if quadratic.any():
                halves = (
                    products.table.quadratic[products.first[quadratic]].toarray().reshape(-1, order, order)
                )
                halves[:, 0] = products.table.linear[products.first[quadratic]].toarray()
                matrices = (halves + halves.transpose(0, 2, 1)) / 2
        lengths = _safe_norms(np.sqrt(forms.multiply(forms).sum(axis=1)))
        sizes = _safe_norms(np.linalg.norm(matrices, axis=(1, 2)))
        self._scales = np.concatenate([lengths[first] * lengths[second], sizes])
        forms.data /= np.repeat(lengths, np.diff(forms.indptr))
        rhs = (np.arange(len(equal)) < len(cuts)) / self._scales
        matrices /= sizes[:, None, None]
        self.program = ProductProgram(
            program.objective.matrix, program.basis, forms, first, second, matrices, rhs, equal
        )
        self._diagonals = forms[first].multiply(forms[second]).T.tocsr()

    def with_multipliers(self, iterate: ProductIterate, negligible: float = 0.0) -> NodeSdp:
        y = iterate.multipliers
        kept = self.program.equal | (y > negligible * np.abs(y).max(initial=0))
        multipliers = np.empty(len(y))
        multipliers[self._places] = np.where(kept, y, 0) / self._scales
        cuts, products = self.source.cuts, self.source.products
        if products:
            products = products.with_multipliers(multipliers[len(cuts) :])
        return replace(self.source, cuts=cuts.with_multipliers(multipliers[: len(cuts)]), products=products)

    def safe_bound(self, iterate: ProductIterate) -> SafeBound:
        on_products, on_matrices = np.split(iterate.multipliers, [len(self.program.first)])
        diagonal = -iterate.diagonal - self._diagonals @ on_products
        diagonal -= on_matrices @ self.program.matrices.diagonal(axis1=1, axis2=2)
        return sphere_bound(self.with_multipliers(iterate).lagrangian(), diagonal, self.source.face)


def _safe_norms(norms: Floats) -> Floats:
    return np.where(norms > 0, norms, 1.0)


class InteriorEngine:
    def __init__(self, potential: bool = False) -> None:
        self._method: Literal["ipm", "potential"] = "potential" if potential else "ipm"

    def advance(self, program: NodeSdp, cutoff: float, budget: Budget) -> Iterate:
        self._spelled = spelled = SpelledOut(program)

        def should_stop(iterate: ProductIterate) -> bool:
            dual = iterate.diagonal.sum() + spelled.program.rhs @ iterate.multipliers
            return program.objective.constant + dual > cutoff and spelled.safe_bound(iterate).value > cutoff

        self._last = last = solve_product_program(
            spelled.program, self._method, should_stop, budget, _TOLERANCE
        )
        budget.spend(2e-3)
        values, axes = spectrum(last.matrix)
        self._vectors = unit_rows(axes * np.sqrt(np.maximum(values, 0)))
        active = spelled.with_multipliers(last, _NEGLIGIBLE)
        return Iterate(spelled.with_multipliers(last), active, self._vectors, solved=True)

    def polish(self, iterate: Iterate, budget: Budget) -> Iterate:
        return iterate

    def safe_bound(self, budget: Budget) -> SafeBound:
        return self._spelled.safe_bound(self._last)

    def start(self) -> AdmmState:
        """Only for ADMM: the interior-point methods start cold."""
        program, bound = self._spelled.source, self._spelled.safe_bound(self._last)
        return AdmmState(
            self._vectors, bound.lagrangian.matrix + np.diag(bound.diagonal), natural_rho(program)
        )
