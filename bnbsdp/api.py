"""`solve`: from a model to a checked result."""

import os
import warnings
from collections.abc import Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bnbsdp.formats.outputs import check_output
from bnbsdp.model.chosen_rows import Rows, with_chosen_rows
from bnbsdp.model.events import Caution, Note
from bnbsdp.model.monomials import UNCERTIFIABLE
from bnbsdp.model.objective import centred
from bnbsdp.model.options import Options, checked_options
from bnbsdp.model.parameters.lazy import FOR_LAZY_ROWS
from bnbsdp.model.priorities import with_priorities
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import LARGEST_ENUMERATION
from bnbsdp.model.result import Result, Status
from bnbsdp.presolve.reduce import presolve
from bnbsdp.runtime.supervisor import Listener, Supervisor
from bnbsdp.search.driver import Driver
from bnbsdp.search.start import Start, offer_start
from bnbsdp.search.tree import Tree
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, check_distinct

if TYPE_CHECKING:
    from bnbsdp.search.certificate.recorder import Recorder
    from bnbsdp.search.lazy.gate import LazyFunction


def solve(
    problem: Problem,
    *,
    start: Start | PathLike | None = None,
    checkpoint: PathLike | None = None,
    certificate: PathLike | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    callback: Listener | None = None,
    lazy: "LazyFunction | None" = None,
    priorities: Mapping[Hashable, float] | None = None,
    first: Rows | None = None,
    second: Rows | None = None,
    **options: Any,
) -> Result:
    """Solve a model to proven optimality, or until a limit, Ctrl-C or the callback stops the search.

    start        a solution to begin with, or a part of one: a vector, a .sol file, or values by name or label
    checkpoint   a file to save the search in, and to resume it from if it exists
    certificate  a file to write a proof to, for `bnbsdp verify`
    scheduler    the address of a Dask cluster that evaluates the nodes
    executor     any `concurrent.futures` executor that does
    callback     called with each `Note` and `Progress` event; returning True stops the search
    lazy         called with each candidate solution; returns rows (coefficients, lower, upper) that cut it
                 off, or none to accept it
    priorities   numbers by column name or label; the columns with higher ones are branched on first
    first        the rows of P1 in the SDP bound M+(P1, P2): names, shell patterns, positions or a mask
    second       the rows of P2
    options      bound ("auto", "sdp", "lp"), engine ("auto", "ipm", "admm", "potential"), jobs,
                 lift ("box", "full"), time_limit (seconds), node_limit, gap, abs_gap, memory_limit (MB),
                 target, solutions (how many of the best to list),
                 seed, presolve, heuristics, enumeration_size and plain (the paper's algorithm alone)
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, from read or Problem.from_*, not a {type(problem).__name__}"
        )
    for name, function in (("callback", callback), ("lazy", lazy)):
        if function is not None and not callable(function):
            raise InputError(f"{name} must be a function, not {function!r}")
    settings = with_chosen_rows(checked_options(**options), problem, first, second)
    settings = with_priorities(settings, problem, priorities)
    with Supervisor(settings.time_limit, callback or warn_of) as supervisor:
        return solve_under(
            supervisor, problem, settings, start, checkpoint, certificate, scheduler, executor, lazy=lazy
        )


def solve_with(problem: Problem, options: Options) -> Result:
    """`solve` under ready-made options, through which benchmarks set parameters and tests an audit."""
    with Supervisor(options.time_limit, warn_of) as supervisor:
        return solve_under(supervisor, problem, options)


def solve_under(
    supervisor: Supervisor,
    problem: Problem,
    options: Options,
    start: Start | PathLike | None = None,
    checkpoint: PathLike | None = None,
    certificate: PathLike | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    solution: PathLike | None = None,
    lazy: "LazyFunction | None" = None,
) -> Result:
    """`solve` on a clock that may already be running, as it is when the model had to be read."""
    if certificate is not None and problem.monomials is not None:
        raise InputError(UNCERTIFIABLE)
    if certificate is not None:
        options = _provable(options, certificate, checkpoint, lazy)
    tree = Tree(problem, options) if lazy is None else _lazy_tree(problem, options, lazy, supervisor)
    check_distinct([start if isinstance(start, str | os.PathLike) else None], [certificate])
    recorder = None
    _introduce(problem, supervisor)
    with Driver(supervisor, tree) as driver:
        if start is not None:
            offer_start(tree, start, supervisor)
        if checkpoint is not None:
            driver.keep_checkpoint(checkpoint)
        if solution is not None:
            driver.keep_solution(solution)
        driver.connect(scheduler, executor)
        if tree.presolved is None:
            presolved = supervisor.run(presolve, centred(problem), tree.options, supervisor.budget)
            tree.set_presolved(replace(presolved, centred=True))
        if certificate is not None:
            recorder = _start_recording(tree)
        driver.solve_presolved(tree)

    if tree.verdict() is Status.INFEASIBLE and driver.tree_is_whole and lazy is None:
        supervisor.deliver(
            Note("the model is infeasible; `bnbsdp explain` finds the rows and bounds at fault")
        )
    result = driver.result()
    recorder = recorder if driver.tree_is_whole else None
    return result if certificate is None else _certified(result, recorder, certificate, tree, supervisor)


def warn_of(event: object) -> None:
    """With nobody listening, only warnings are passed on."""
    if isinstance(event, Note) and event.warning:
        warnings.warn(event.text, RuntimeWarning, stacklevel=1)


def _lazy_tree(problem: Problem, options: Options, lazy: "LazyFunction", supervisor: Supervisor) -> Tree:
    from bnbsdp.search.lazy.gate import AskingGate

    options = replace(options, dual_reductions=False, parameters=options.parameters.changed(FOR_LAZY_ROWS))
    return Tree(problem, options, AskingGate(problem, lazy, supervisor))


def _introduce(problem: Problem, supervisor: Supervisor) -> None:
    sizes = f"{problem.n_columns} columns ({problem.binary.sum()} binary), {problem.n_rows} rows"
    products = f", {problem.n_products} products" if problem.n_products else ""
    for text in (*problem.notes, f"{problem.sense}imising over {sizes}{products}"):
        supervisor.deliver(Note(str(text), warning=isinstance(text, Caution)))


def _provable(options: Options, certificate: PathLike, checkpoint: PathLike | None, lazy: object) -> Options:
    check_output(certificate)
    if lazy is not None:
        raise InputError("a certificate cannot go with lazy rows, which its checker would not know")
    if options.wanted > 1:
        raise InputError("a certificate proves one optimum, and cannot go with more solutions")
    if options.plain:
        raise InputError("a plain search records no certificate")
    if checkpoint is not None:
        raise InputError(
            "a certificate cannot go with a checkpoint, which keeps no proof of the finished nodes"
        )
    return replace(
        options, provable=True, enumeration_size=min(options.enumeration_size, LARGEST_ENUMERATION)
    )


def _start_recording(tree: Tree) -> "Recorder":
    from bnbsdp.search.certificate.recorder import Recorder

    assert tree.presolved is not None
    recorder = Recorder(tree.original, tree.presolved)
    tree.record = recorder.add
    return recorder


def _certified(
    result: Result, recorder: "Recorder | None", path: PathLike, tree: Tree, supervisor: Supervisor
) -> Result:
    """Write the certificate. If that fails, the result says so and is still returned."""
    cause = "out of memory" if supervisor.out_of_memory else "the run was stopped in presolve"
    if recorder is not None:
        try:
            recorder.write(path, tree.root.problem if tree.root else None, result, tree.incumbent)
        except MemoryError:
            cause = "out of memory"
        except OSError as error:
            cause = error.strerror or str(error)
        else:
            return replace(result, seconds=supervisor.seconds)
    supervisor.deliver(Note(f"{path}: cannot write the certificate: {cause}", warning=True))
    return replace(result, notes=tuple(supervisor.notes), unwritten=(os.fspath(path),))
