"""`solve`: from a model to a checked result."""

import os
import warnings
from collections.abc import Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bnbsdp.formats.outputs import check_output
from bnbsdp.model.arguments import check_functions, check_problem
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

    ```python
    result = bnbsdp.solve(bnbsdp.read("instances/knapsack.mps"), time_limit=60)
    print(result.status, result.objective, result.bound)
    ```

    It runs on any thread and in notebooks, and needs no `if __name__ == "__main__"` guard. While it runs,
    BLAS is held to one thread. It prints nothing: without a callback, a warning becomes a `RuntimeWarning`.
    Ctrl-C raises nothing and gives the status `interrupted`, so a loop over many models should look at the
    status. SIGTERM is left to your program.

    Args:
        problem: The model, from `read` or `Problem.from_*`.
        start: A solution to begin with: a vector, the path of a solution file, or a dict by column name or
            label, such as `result.solution`. Missing columns, and NaN in a vector, are completed. An
            infeasible start is repaired, or else gets a warning that names the broken row.
        checkpoint: A file in which the search is saved, as it runs and when it stops. If the file exists, the
            search resumes from it, with any limits and workers but the same `solutions` and `lazy`.
        certificate: A file to write a proof to, which `bnbsdp.proof.verify` checks. The columns must be
            binary, fixed or recovered products. It cannot go with `checkpoint`, `lazy`, `plain` or several
            `solutions`.
        scheduler: The address of a Dask cluster that evaluates the nodes. Its network must be trusted.
        executor: A `concurrent.futures` executor that evaluates the nodes. `jobs` says how many workers it
            has, if it does not tell. It stays yours to shut down.
        callback: A function that gets each `Note` and `Progress` event, and stops the search by returning
            True. It runs on the thread that called `solve`. An exception in it ends the search, saves the
            checkpoint and reaches the caller.
        lazy: A function that supplies rows on demand; see the note below.
        priorities: Numbers by column name or label, 0 where missing. Of the columns that a node could branch
            on, it takes one of the highest.
        first: With `second`, the rows that the SDP bound multiplies with each other, as in `relax`. By
            default `first` has all rows. Either one implies `bound="sdp"`, and takes the place of `lift`.
        second: The rows that multiply those of `first`. By default there are none.
        **options: The keywords below. None leaves the default.

    Keyword Args:
        time_limit (float): Stop after this many seconds. Default: no limit.
        node_limit (int): Stop after this many nodes of this run. Default: no limit.
        gap (float): Stop at this relative gap between the best solution and the bound; 0.01 is 1%. Default:
            0.
        abs_gap (float): Stop at this absolute gap. Default: 0.
        target (float): Stop at a solution as good as this value. Default: none.
        solutions (int): List this many of the best solutions in `Result.solutions`. Then `optimal` means that
            no other is better than the last, and `gap` applies to that one. The search takes longer. Default:
            no list.
        jobs (int): The processes that evaluate nodes, this one included. A small solve starts no others.
            Default: every core.
        memory_limit (float): Megabytes to stay within, by starting fewer workers and keeping less for each
            open node. It is no hard cap. Default: no limit.
        seed (int): With `jobs=1` and no time limit, the same seed gives the same run. Default: 0.
        bound (str): What bounds the nodes: `"lp"`, `"sdp"`, or `"auto"` for whichever pays. Default:
            `"auto"`.
        engine (str): What solves the SDPs: `"admm"` (many cheap steps), `"ipm"` (an interior-point method,
            with few and costly steps), `"potential"` (Alizadeh's interior-point method, for study) or
            `"auto"`. Default: `"auto"`.
        lift (str): Which SDP bounds the nodes: `"box"` or `"full"`, which are the levels `m+box` and `m+full`
            of `compare_bounds`. Default: the solver chooses.
        presolve (bool): Simplify the model first, and recover its products. Default: True.
        heuristics (bool): Look for good solutions beside the search. Default: True.
        enumeration_size (int): Try all points of a node that has at most this many free columns. It may be up
            to 25, and 0 is off. Default: 10.
        plain (bool): Run the algorithm of Alizadeh's paper alone, with no presolve, cuts, heuristics or
            enumeration. It is for comparing bounds, and far slower. Default: False.

    Returns:
        The status, the best solution and a bound, whatever ended the search.

    Raises:
        InputError: An argument is unknown, out of range or cannot go with another; a file cannot be used, as
            with a checkpoint of another model; or `lazy` returns rows that its candidate does not break.

    Note: Lazy rows
        `lazy` gets each candidate as a dict like `result.solution`. It returns a list of rows
            `(coefficients, lower, upper)`, of which the candidate must break one. None or an empty list
            accepts the candidate for good. A candidate meets every row so far.

        - The rows are linear. `coefficients` is a dict by name or label, over spins if the model has those. A
          limit may be None or infinite.
        - The function runs on the thread that called `solve`, also with workers. An exception in it is
          treated like one in `callback`. A checkpoint keeps the rows.
        - Presolve uses no symmetry or dominance. If a row holds a column that was recovered as a product, the
          search starts again without presolve, so write the rows on the factors where you can.
        - A model that is still unbounded once a candidate is accepted is refused: give its columns bounds.
    """
    check_problem("solve", problem)
    check_functions(callback=callback, lazy=lazy)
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
