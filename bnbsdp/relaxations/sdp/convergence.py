"""Solving a lifted relaxation to convergence, for the levels of a comparison and the nodes of a plain search.

It is a series of runs of the search's cutting loop. A small program goes to the interior-point method, for
its accuracy. ADMM takes a large one, and finishes what the other leaves: first by cheap factor updates, which
find the cuts and bring the primal point near, and then by exact projections, which make the bound follow.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from bnbsdp.model.options import EngineChoice, Options
from bnbsdp.relaxations.attained import Attained, Goal
from bnbsdp.relaxations.sdp.admm.engine import AdmmEngine
from bnbsdp.relaxations.sdp.agreement import Agreement, Reading, reading_of
from bnbsdp.relaxations.sdp.averaging import AveragingEngine, Multipliers
from bnbsdp.relaxations.sdp.cuts.family import CutFamily, SeparatorSettings, separators_of
from bnbsdp.relaxations.sdp.cuts.hypermetric import HYPERMETRIC
from bnbsdp.relaxations.sdp.cuts.rlt import RLT, RltCuts
from bnbsdp.relaxations.sdp.cutting_loop import CuttingLoop, CuttingRun
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedNode
from bnbsdp.relaxations.sdp.node_setup import make_engine
from bnbsdp.relaxations.sdp.starts import Start
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


class _Phase(Enum):
    FIRST_IPM = auto()
    ROUGH_ADMM = auto()
    EXACT_ADMM = auto()
    LAST_IPM = auto()  # after an ADMM that has stalled
    ONLY_IPM = auto()  # by the user's choice


# An interior-point run ends after so many rounds without a gain. It then wanders on the optimal face, where
# ADMM finds a feasible point sooner.
_PLATEAUS = {_Phase.FIRST_IPM: 3, _Phase.LAST_IPM: 10, _Phase.ONLY_IPM: 30}


class Convergence:
    """Runs of the cutting loop on one relaxation, each from where the last one ended.

    `report` is shown `attained` after every round.
    """

    def __init__(
        self,
        node: LiftedNode,
        start: Start,
        goal: Goal,
        options: Options,
        budget: Budget,
        report: Callable[[Attained], object] = lambda attained: None,
    ) -> None:
        self._node, self._goal, self._choice, self._report = node, goal, options.engine, report
        parameters = options.parameters
        self._tuning = tuning = parameters.convergence
        admm = replace(
            parameters.admm,
            balance=tuning.balance,
            rho_range=tuning.rho_range,
            own_variance=tuning.own_variance,
            spare_eigenvalue=tuning.spare_eigenvalue,
            constrained_round_iterations=tuning.rough_round_iterations,
        )
        self._parameters, self._rng = replace(parameters, admm=admm), np.random.default_rng(0)
        self._budget, self._objective = budget.portion(math.inf), node.program.objective
        self.end = start  # where a stronger relaxation may go on
        self.attained = Attained(self._objective.floor)
        self.held = start.program  # with all the cuts of the last round
        self.matrix: Floats | None = None  # the primal point Y
        self.multipliers: Multipliers = []  # behind the bound

    def solve(self, families: tuple[CutFamily, ...] = (RLT,)) -> None:
        """Called again with more families, it goes on from where it is."""
        tuning, self._families, self._readings = self._tuning, families, list[Reading]()
        violation = tuning.hypermetric_violation if HYPERMETRIC in families else tuning.violation
        self._agreement = Agreement(self._goal, tuning, violation, min(self._objective.magnitude, 1.0) or 1.0)
        self._done, self._rho_is_held, self._first_work = False, False, self._budget.work
        self.attained = replace(self.attained, estimate=None, violation=None, converged=False)
        if self._choice not in ("auto", "admm"):
            self._run(_Phase.ONLY_IPM)
            return
        if self._choice == "auto" and self._expected_rows() <= tuning.first_schur_rows:
            self._run(_Phase.FIRST_IPM)
        if self.end.program.constrained:
            self._run(_Phase.ROUGH_ADMM)
        self._run(_Phase.EXACT_ADMM)
        if self._choice == "auto" and not self.attained.converged and self._rows() <= tuning.last_schur_rows:
            self._run(_Phase.LAST_IPM)

    def _rows(self) -> int:
        return self.end.program.order + self.end.program.n_constraints

    def _expected_rows(self) -> int:
        """Of the Schur complement, after four rounds of separation."""
        order, cuts = self.end.program.order, self.end.program.cuts.get(RLT.name)
        if HYPERMETRIC in self._families:
            return self._rows() + order**2
        multiplies = isinstance(cuts, RltCuts) and any(len(a) and len(b) for a, b in cuts.factors.pairs)
        return self._rows() + 4 * self._tuning.new_rlt_cuts * order * multiplies

    def _run(self, phase: _Phase) -> None:
        ceiling, cutoff, tuning = self._objective.ceiling, self._goal.cutoff, self._tuning
        if self._done or self.attained.bound > min(ceiling, cutoff) or self._budget.exhausted:
            return
        self._phase, by_ipm, program = phase, phase in _PLATEAUS, self.end.program
        name: EngineChoice = "admm" if not by_ipm else "ipm" if self._choice == "auto" else self._choice
        engine = make_engine(name, program, self.end.state, self._parameters, phase is _Phase.EXACT_ADMM)
        self._engine = AveragingEngine(engine, program.order, 1 if by_ipm else tuning.averaged_rounds)
        violation, cuts = self._agreement.violation, program.cuts.get(RLT.name)
        rows = len(cuts.factors.rows) if isinstance(cuts, RltCuts) else 0
        more = tuning.new_rlt_cuts_per_row * rows // program.order
        if phase is _Phase.EXACT_ADMM and self._rho_is_held and isinstance(engine, AdmmEngine):
            engine.hold_rho(1.0)
        cutting = replace(
            self._parameters.cutting,
            hypermetric_share=0.5,
            hypermetric_threshold=violation / 4,
            new_rlt_cuts=tuning.new_rlt_cuts + (0 if by_ipm else more),
            rlt_threshold=1e-6 if by_ipm else violation / 50,
        )
        settings = SeparatorSettings(cutting, self._parameters.separation, self._rng)
        self._separators = separators_of(self._families, self._node, settings)
        self._first_reading = self._balanced = len(self._readings)
        self._inner, self._rounds_seen = engine, 0
        self.attained = replace(self.attained, engine=name)
        run = CuttingLoop(self._engine, self._separators, self).run(program, cutoff, ceiling, self._budget)
        if run.iterate is None:
            return
        if run.rounds > self._rounds_seen and not run.failed:  # the loop has ended without asking
            self._take_in(run)
        if not run.failed and not self._budget.interrupted:
            self.end = Start(run.iterate.active, engine.state())

    def should_stop(self, run: CuttingRun) -> bool:
        if not self._take_in(run):
            return False
        self._balance()
        if self._phase is _Phase.ROUGH_ADMM:
            return self._done or self._has_settled()
        return self._done or self._has_stalled(run)

    def _take_in(self, run: CuttingRun) -> bool:
        """Note the last round. True if it has brought a new reading."""
        assert run.iterate is not None
        program, attained, Y = run.iterate.program, self.attained, self._engine.matrix
        self._rounds_seen, self.held = run.rounds, program
        if run.value > attained.bound:
            self.multipliers = self._engine.multipliers
        bound = math.inf if run.value > self._objective.ceiling else max(attained.bound, run.value)
        attained = replace(
            attained, bound=bound, rounds=attained.rounds + 1, constraints=program.n_constraints
        )
        if self.matrix is None:
            self.matrix = run.iterate.vectors.astype(np.float64) @ run.iterate.vectors.T
        if Y is not None and bound <= run.target:
            reading = reading_of(bound, program, Y, self._separators.values(), self._budget)
            # A separator that is stopped half-way has not seen every violation.
            if not self._budget.interrupted:
                self.matrix, attained = Y, self._judged(attained, reading)
        self.attained = attained
        self._report(attained)
        return Y is not None

    def _judged(self, attained: Attained, reading: Reading) -> Attained:
        self._readings.append(reading)
        agreement, work = self._agreement, self._budget.work - self._first_work
        distance = agreement.distance(self._readings, exact=self._phase in _PLATEAUS)
        feasible = self._phase not in _PLATEAUS or reading.violation < 1e-5
        self._done = feasible and distance <= agreement.aim(reading.bound, work)
        converged = distance <= agreement.tolerance(reading.bound)
        return replace(attained, estimate=reading.estimate, violation=reading.violation, converged=converged)

    def _balance(self) -> None:
        """Move ADMM's rho towards the side that lags, and then give it three averages."""
        readings, engine, factor = self._readings[self._balanced :], self._inner, self._tuning.rho_factor
        if not isinstance(engine, AdmmEngine) or len(readings) < 3:
            return
        earlier, last, most = readings[-3], readings[-1], self._agreement.violation
        is_far = last.apart > self._tuning.far_apart * self._agreement.tolerance(last.bound)
        if not is_far and last.violation > max(most, earlier.violation / 2):
            engine.hold_rho(factor)
        elif last.violation < most / 4 and last.apart > earlier.apart / 2:
            engine.hold_rho(1 / math.sqrt(factor))
        else:
            return
        self._balanced, self._rho_is_held = len(self._readings), True

    def _has_settled(self) -> bool:
        readings, tuning = self._readings[self._first_reading :], self._tuning
        if len(readings) < 2:
            return False
        earlier, last = readings[-2:]
        still = tuning.settled_estimate * self._agreement.aim(last.estimate, math.inf)
        is_near = last.violation < self._agreement.violation and abs(last.estimate - earlier.estimate) < still
        return is_near or len(readings) >= tuning.most_rough_averages

    def _has_stalled(self, run: CuttingRun) -> bool:
        assert run.iterate is not None
        tuning, readings, agreement = self._tuning, self._readings[self._first_reading :], self._agreement
        if self._phase is _Phase.EXACT_ADMM:
            if len(readings) < tuning.patience:
                return False
            earlier, last = readings[len(readings) // 2], readings[-1]
            moved = abs(last.bound - earlier.bound) + abs(last.estimate - earlier.estimate)
            return moved < agreement.aim(last.bound, math.inf) / 20
        rows = run.iterate.program.order + run.iterate.program.n_constraints
        most = {_Phase.FIRST_IPM: tuning.first_schur_rows, _Phase.LAST_IPM: tuning.last_schur_rows}
        least_gain = agreement.share_of(run.value, tuning.fine_share)
        return rows > most.get(self._phase, math.inf) or run.gain(_PLATEAUS[self._phase]) < least_gain
