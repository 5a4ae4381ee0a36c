"""What is done once before the tree: the choice of bounds, and the cuts that every node shares."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bnbsdp.heuristics.merging import merge_greedily
from bnbsdp.heuristics.schedule import Schedule
from bnbsdp.model.box import Box
from bnbsdp.model.integrality import rounded_inwards
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import with_rows
from bnbsdp.model.storage import Arrays, problem_from_arrays, problem_to_arrays
from bnbsdp.presolve.decomposition import Classes, wanted_decomposition
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.relaxations.catalogue import PATTERN_BYTES, Catalogue
from bnbsdp.relaxations.lp.safe_bound import DualBound
from bnbsdp.relaxations.lp.size import LpForm, has_rows_on_demand
from bnbsdp.relaxations.selection import HEAD_START_NOTE, Plan, RelaxationSelector
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.enumeration import is_enumerable
from bnbsdp.search.nodes.history import History
from bnbsdp.search.nodes.node import Node, Warm
from bnbsdp.search.nodes.trials import Findings, Trials
from bnbsdp.util.arrays import Ints


@dataclass(frozen=True, eq=False)
class Root:
    problem: Problem  # with the cuts as its last rows
    node: Node | None  # None if nothing is left to search
    history: History
    plan: Plan = Plan.LP
    lp_only_rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # too dense to lift
    dual: DualBound | None = None  # of the LP; each better incumbent lets it fix more columns everywhere
    bounds: dict[str, float] = field(default_factory=dict)
    # The LP is unbounded, and so is the model if it has any solution. `problem` then has no objective.
    unbounded: bool = False
    form: LpForm = field(default_factory=LpForm)

    def process_bytes(self, options: Options) -> int:
        """What the model and its relaxations take in each process that bounds nodes."""
        catalogue = Catalogue(self.problem, options)
        if self.plan is Plan.PATTERNS:
            return catalogue.model_bytes + PATTERN_BYTES * options.parameters.patterns.most_patterns
        size = catalogue.model_bytes + (0 if self.plan is Plan.SDP else catalogue.lp_cost.bytes)
        if self.plan is not Plan.LP and not catalogue.sdp_refusal(self.problem.box, Budget()):
            return size + catalogue.sdp.estimate(self.problem.box).bytes
        return size + (catalogue.low_rank.estimate(self.problem.box).bytes if catalogue.has_low_rank else 0)

    def to_arrays(self) -> Arrays:
        """What a `NodeSolver` needs; the open nodes and the history of a search are stored apart."""
        arrays = problem_to_arrays(self.problem)
        arrays |= {"plan": np.array(self.plan.value), "lp_only_rows": self.lp_only_rows}
        arrays |= {"unbounded": np.array(self.unbounded), "open": np.array(self.node is not None)}
        arrays |= {"lp_bound": np.array(self.bounds.get("lp", np.nan)), "lp_form": np.array(self.form)}
        if self.dual is not None:
            arrays |= {"multipliers": self.dual.multipliers, "reduced_costs": self.dual.reduced_costs}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Root":
        problem, value = problem_from_arrays(arrays), float(arrays["lp_bound"])
        has_dual = "multipliers" in arrays
        return cls(
            problem,
            Node() if arrays["open"] else None,
            History.blank(problem.n_columns),
            Plan(arrays["plan"].item()),
            arrays["lp_only_rows"],
            DualBound(value, arrays["multipliers"], arrays["reduced_costs"]) if has_dual else None,
            {} if math.isnan(value) else {"lp": value},
            bool(arrays["unbounded"]),
            LpForm(*map(bool, arrays.get("lp_form", ()))),
        )


class RootRecord(NamedTuple):
    """What `Options.audit` is shown of a root."""

    searched: Problem
    root: Root


def prepare_root(problem: Problem, options: Options, incumbent: Incumbent, budget: Budget) -> Root:
    """The root of a minimising problem. It proves nothing but what propagation shows: its node does that."""
    root = (
        _plain(problem, options, budget) if options.plain else _prepared(problem, options, incumbent, budget)
    )
    if options.audit:
        options.audit(RootRecord(problem, root))
    return root


def _plain(problem: Problem, options: Options, budget: Budget) -> Root:
    """The model as it is, with one bound for all nodes."""
    from bnbsdp.search.nodes.plain import has_unbounded_lp, plain_plan

    history = History.blank(problem.n_columns)
    if (box := _rounded_box(problem)) is None:
        return Root(problem, None, history)
    problem = replace(problem, lower=box.lower, upper=box.upper)
    if has_unbounded_lp(problem, options, budget):
        return Root(_without_objective(problem), Node(), history, unbounded=True)
    return Root(problem, Node(), history, plain_plan(problem, options, budget))


def _without_objective(problem: Problem) -> Problem:
    return replace(problem, cost=0.0 * problem.cost, pair_cost=0.0 * problem.pair_cost)


def _prepared(problem: Problem, options: Options, incumbent: Incumbent, budget: Budget) -> Root:
    history, box = History.blank(problem.n_columns), _rounded_box(problem)
    implied = box and Propagator(problem).propagate(box)
    if box is None or implied is None:
        return Root(problem, None, history)
    box = narrowed_in_integers(problem, box, implied)
    problem = replace(problem, lower=box.lower, upper=box.upper)
    if is_enumerable(problem, box, options):
        return Root(problem, Node(), history)

    selector = RelaxationSelector(problem, options)
    plan, why = selector.plan(budget)
    # An SDP wants a cutoff from its first iteration, and a large LP may take all the time there is.
    early = (
        len(problem.pairs)
        or plan in (Plan.SDP, Plan.BOTH)
        or problem.matrix.nnz > options.parameters.root.large_lp
    )
    heuristics = Schedule(problem, options)
    if early:
        heuristics.before_root(incumbent, budget)
    if root := _by_patterns(problem, selector.catalogue, options, incumbent, budget):
        return root
    found = Findings(plan, why)
    if len(problem.pairs):
        Trials(problem, selector, options, incumbent, heuristics).run(found, history.work, budget)
    node = Node(max(found.bounds.values(), default=-math.inf), warm=found.warm if found.bounds else None)
    form = LpForm(found.cycles, has_rows_on_demand(problem, options))
    root = Root(problem, node, history, found.plan, bounds=found.bounds, form=form)
    # The trial of odd-cycle cuts has left other cuts nothing to do, unless there are rows.
    wants_cuts = found.plan is not Plan.SDP and not (
        found.cycles and (history.work.sdp_pays or not problem.n_rows)
    )
    if not wants_cuts or found.plan is not Plan.MEASURE:
        budget.note(found.why)
    if wants_cuts and not budget.interrupted and node.bound <= incumbent.cutoff:
        root = _with_cuts(root, implied, selector, options, budget)
    if wants_cuts and found.plan is Plan.MEASURE:
        budget.note(HEAD_START_NOTE if history.work.sdp_pays else found.why)
    if history.work.sdp_pays and not early:
        heuristics.before_root(incumbent, budget)
    return root


def _by_patterns(
    problem: Problem, catalogue: Catalogue, options: Options, incumbent: Incumbent, budget: Budget
) -> Root | None:
    """None unless the model has blocks with few patterns. The first node inherits what their LP leaves."""
    if (found := wanted_decomposition(problem, options)) is None:
        return None
    if isinstance(found, Classes) and options.heuristics:
        # A good cutoff keeps most classes off the list.
        incumbent.offer(merge_greedily(problem, found, budget))
    patterns = catalogue.patterns.listed(incumbent.cutoff, budget, on_trial=True)
    if patterns is None or not catalogue.fits(PATTERN_BYTES * len(patterns.mask)):
        return None
    budget.note(f"LP bounds over the {len(patterns.mask)} patterns that the quadratic rows allow")
    result = catalogue.patterns.bound(problem.box, None, incumbent.cutoff, None, budget)
    node, history = Node(result.value, warm=Warm(lp=result.warm)), History.blank(problem.n_columns)
    return Root(problem, node, history, Plan.PATTERNS, bounds={"lp": result.value} if result.warm else {})


def narrowed_in_integers(problem: Problem, box: Box, implied: Box) -> Box:
    """Implied bounds of continuous columns tell an LP nothing new, and would blur its solutions."""
    integer = problem.integer
    return Box(np.where(integer, implied.lower, box.lower), np.where(integer, implied.upper, box.upper))


def _rounded_box(problem: Problem) -> Box | None:
    """The box with whole bounds on the integer columns; None if the limits of a column or a row cross."""
    lower, upper = rounded_inwards(problem.lower, problem.upper, problem.integer)
    crossed = (lower > upper).any() or (problem.row_lower > problem.row_upper + problem.row_tolerance).any()
    return None if crossed else Box(lower, upper)


def _with_cuts(
    root: Root, implied: Box, selector: RelaxationSelector, options: Options, budget: Budget
) -> Root:
    from bnbsdp.relaxations.lp.cutting_loop import LpCuttingLoop
    from bnbsdp.relaxations.lp.pooled import lp_of

    problem, start, tuning = root.problem, budget.work, options.parameters.root
    assert root.node is not None
    lp, known, warm = lp_of(problem, root.form, options), root.node.bound, root.node.warm or Warm()
    if budget.interrupted:  # a large LP takes long to build, and HiGHS cannot be stopped while it sets up
        return root
    first = lp.solve(problem.box, warm.lp, math.inf, budget)
    if first.unbounded:
        return Root(_without_objective(problem), Node(), root.history, unbounded=True)
    if first.x is None:
        cut_short = budget.interrupted and first.value < math.inf and not options.provable
        return replace(root, node=Node(max(first.value, known))) if cut_short else root

    statistics, work = root.history.work, tuning.cut_work + tuning.cut_lps * (budget.work - start)
    if root.plan is Plan.MEASURE:
        statistics.sdp_saved = selector.head_start(first.x, budget)
    work = min(
        work * (tuning.share_before_sdp if statistics.sdp_pays else 1),
        tuning.share_of_time * budget.seconds_left,
    )
    rounding = not (options.provable or root.plan is Plan.BOTH or statistics.sdp_pays)
    last = LpCuttingLoop(lp, implied, rounding, options.parameters.lp_cuts).run(first, budget.portion(work))
    solution = last.solution
    # With products, the next LP has McCormick's rows after the cuts, which this basis does not know.
    warm = Warm(None if len(problem.pairs) and not any(root.form) else solution.basis, warm.sdp)
    usable = not options.provable and math.isfinite(solution.value)
    return replace(
        root,
        problem=with_rows(problem, last.cuts.matrix, last.cuts.upper),
        node=Node(max(solution.value, known) if usable else known, warm=warm),
        lp_only_rows=problem.n_rows + np.flatnonzero(~last.combinatorial),
        dual=solution.dual if usable else None,
        bounds=root.bounds | ({"lp": solution.value} if math.isfinite(solution.value) else {}),
    )
