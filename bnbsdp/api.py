"""`solve`: from a model to a checked result."""

import os
import warnings
from concurrent.futures import Executor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bnbsdp.formats.solution import read_solution
from bnbsdp.model.events import Note
from bnbsdp.model.options import Options, checked_options
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import LARGEST_ENUMERATION
from bnbsdp.model.result import Result
from bnbsdp.presolve.reduce import presolve
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.compilation import compilation_noted
from bnbsdp.runtime.supervisor import Listener, Overdue, Supervisor
from bnbsdp.search.checkpoint import Checkpoint
from bnbsdp.search.manager import search
from bnbsdp.search.monitor import Monitor
from bnbsdp.search.nodes.root import prepare_root
from bnbsdp.search.parallel.backends import Backend, DaskBackend
from bnbsdp.search.parallel.scheduler import Scheduler
from bnbsdp.search.start import Start, start_point
from bnbsdp.search.tree import Tree
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, check_writable

if TYPE_CHECKING:
    from bnbsdp.search.certificate.recorder import Recorder


def solve(
    problem: Problem,
    *,
    start: Start | PathLike | None = None,
    checkpoint: PathLike | None = None,
    certificate: PathLike | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    callback: Listener | None = None,
    **options: Any,
) -> Result:
    """Solve a model to proven optimality, or until a limit, Ctrl-C or the callback stops the search.

    start        a solution to begin with: a vector, a .sol file, or the non-zero values by name or label
    checkpoint   a file to save the search in, and to resume it from if it exists
    certificate  a file to write a proof to, for `bnbsdp verify`
    scheduler    the address of a Dask cluster that evaluates the nodes
    executor     any `concurrent.futures` executor that does
    callback     called with each `Note` and `Progress` event; returning True stops the search
    options      bound ("auto", "sdp", "lp"), engine ("auto", "ipm", "admm", "potential"), jobs,
                 lift ("box", "full"), time_limit (seconds), node_limit, gap, abs_gap, memory_limit (MB),
                 seed, presolve, heuristics and enumeration_size
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, from read or Problem.from_*, not a {type(problem).__name__}"
        )
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    settings = checked_options(**options)
    with Supervisor(settings.time_limit, callback or _warn) as supervisor:
        return solve_under(supervisor, problem, settings, start, checkpoint, certificate, scheduler, executor)


def solve_under(
    supervisor: Supervisor,
    problem: Problem,
    options: Options,
    start: Start | PathLike | None = None,
    checkpoint: PathLike | None = None,
    certificate: PathLike | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Result:
    """`solve` on a clock that may already be running, as it is when the model had to be read."""
    tree = Tree(problem, options if certificate is None else _provable(options, certificate, checkpoint))
    monitor, recorder = Monitor(tree, supervisor), None
    _introduce(problem, supervisor)
    with ExitStack() as stack, suppress(Overdue):
        stack.enter_context(one_blas_thread())
        stack.enter_context(compilation_noted(supervisor.budget))
        supervisor.periodic_callbacks.append(monitor.update)
        if start is not None:
            _offer_start(tree, start, supervisor)
        if checkpoint is not None:
            saver = stack.enter_context(Checkpoint(checkpoint, tree, supervisor.budget))
            supervisor.periodic_callbacks.append(saver.save_if_due)
        backend = _connect(scheduler, executor, options, supervisor)
        if backend is not None:
            stack.enter_context(closing(backend))

        if tree.presolved is None:
            tree.set_presolved(supervisor.run(presolve, problem, tree.options, supervisor.budget))
        if certificate is not None:
            recorder = _start_recording(tree)
        if tree.root is None and not tree.verdict() and not supervisor.budget.interrupted:
            _prepare_root(tree, supervisor)
        if tree.root is not None:
            with Scheduler(tree, supervisor, backend) as node_scheduler:
                search(tree, node_scheduler, supervisor)

    result = monitor.result()
    return result if certificate is None else _certified(result, recorder, certificate, tree, supervisor)


def _warn(event: object) -> None:
    """With nobody listening, only warnings are passed on."""
    if isinstance(event, Note) and event.warning:
        warnings.warn(event.text, RuntimeWarning, stacklevel=1)


def _introduce(problem: Problem, supervisor: Supervisor) -> None:
    sizes = f"{problem.n_columns} columns ({problem.binary.sum()} binary), {problem.n_rows} rows"
    products = f", {len(problem.pairs)} products" if len(problem.pairs) else ""
    for text in (*problem.notes, f"{problem.sense}imising over {sizes}{products}"):
        supervisor.deliver(Note(text.removeprefix("warning: "), warning=text.startswith("warning: ")))


def _offer_start(tree: Tree, start: Start | PathLike, supervisor: Supervisor) -> None:
    if isinstance(start, str | os.PathLike):
        x = read_solution(start, tree.original)
    else:
        x = start_point(tree.original, start)
    if violation := tree.original.violation(x):
        supervisor.deliver(Note(f"the start is infeasible, and is not used: {violation}", warning=True))
    else:
        tree.incumbent.offer_original(x)


def _connect(
    scheduler: str | None, executor: Executor | None, options: Options, supervisor: Supervisor
) -> Backend | None:
    if scheduler is not None and executor is not None:
        raise InputError("give a scheduler or an executor, not both")
    if scheduler is not None:
        return supervisor.run(DaskBackend, scheduler)
    return None if executor is None else Backend(executor, options.jobs)


def _prepare_root(tree: Tree, supervisor: Supervisor) -> None:
    assert tree.presolved is not None
    root = supervisor.run(
        prepare_root, tree.presolved.problem, tree.options, tree.incumbent, supervisor.budget
    )
    tree.set_root(root, [] if root.node is None else [root.node])
    tree.root_complete = not supervisor.budget.interrupted


def _provable(options: Options, certificate: PathLike, checkpoint: PathLike | None) -> Options:
    check_writable(certificate)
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
    cause = "the run was stopped in presolve"
    if recorder is not None:
        try:
            recorder.write(path, tree.root.problem if tree.root else None, result, tree.incumbent)
        except OSError as error:
            cause = error.strerror or str(error)
        else:
            return replace(result, seconds=supervisor.seconds)
    supervisor.deliver(Note(f"{path}: cannot write the certificate: {cause}", warning=True))
    return replace(result, notes=tuple(supervisor.notes), unwritten=(os.fspath(path),))
