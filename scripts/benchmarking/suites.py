"""The named suites: their files, limits and rivals."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from bnbsdp import Problem
from bnbsdp.formats.writing import write
from scripts import models, practice_models, public_models
from scripts.benchmarking.libraries import INSTANCES
from scripts.benchmarking.records import Answer, Case, read_table
from scripts.benchmarking.yardstick import yardstick

MIP_SOLVERS, SDP_SOLVERS = ("highs", "scip"), ("csdp", "sdpa")
RIVALS_BY_KIND = {"search": (*MIP_SOLVERS, "cp-sat"), "sdp": SDP_SOLVERS, "graph": ()}
MADAM_FLOOR = 5.0  # seconds; below it MADAM's time is mostly its start


@dataclass(frozen=True)
class Entry:
    """A case by name, whose file is made only if it is run."""

    name: str
    make: Callable[[Path], Case]


@dataclass(frozen=True)
class Suite:
    about: str
    entries: Callable[..., Iterable[Entry]]  # of the seeds, if the suite is `seeded`
    time_limit: float
    rivals: tuple[str, ...] = ()
    options: dict = field(default_factory=dict)
    kind: str = "search"  # or "sdp" or "graph"
    command: tuple[str, ...] | None = None  # of bnbsdp, if it is timed as a whole process
    ratio_floor: float = 0.0  # ratios count the files on which the rival needs more seconds than this
    recorded: Callable[[], "Recorded"] | None = None
    seeded: bool = False


@dataclass(frozen=True)
class Recorded:
    """A rival's results from another machine: seconds and nodes by file."""

    solver: str
    remark: str
    results: dict[str, tuple[float, int]]


def data_folder():
    if not os.environ.get("BNBSDP_DATA"):
        raise SystemExit("This suite needs the public instances: set BNBSDP_DATA to their folder.")
    return Path(os.environ["BNBSDP_DATA"]).resolve()


def _references(folder, table="reference.csv"):
    return read_table(data_folder() / folder / table)


def _files(folder, format=None, keep=lambda row: True, column="optimum", table="reference.csv"):
    """The files of a public folder, with their published values."""
    for row in filter(keep, _references(folder, table)):
        ill_posed = row["file"].startswith(("hinf", "qap"))
        relative = 1e-3 if ill_posed else 1e-5 if folder == "graphs" else 1e-6
        answer = Answer.published(row[column], row.get("status", "optimal"), relative)
        case = Case(
            row["file"], data_folder() / folder / row["file"], format, row.get("sense", "max"), answer
        )
        yield Entry(case.name, lambda scratch, case=case: case)


def _named(*names):
    return lambda row: row["file"].partition(".")[0] in names


def _written(name, build, answer=None):
    """A model that is written as an MPS file."""

    def make(scratch):
        problem = build()
        write(problem, scratch / f"{name}.mps")
        known = answer(problem) if callable(answer) else answer
        return Case(
            name, scratch / f"{name}.mps", "mps", problem.sense, known and Answer.published(str(known))
        )

    return Entry(name, make)


def _converted(kind, source, answer, *arguments):
    name = f"{Path(source).name.removesuffix('.gz')}-{kind}"
    return _written(name, lambda: models.FROM_FILE[kind](data_folder() / source, *arguments), answer)


def _slow_for_madam(row):
    return float(row["madam_seconds"]) > MADAM_FLOOR


def _madam_scaled():
    here = yardstick()
    results = {
        row["file"]: (
            float(row["madam_seconds"]) * here / float(row["yardstick_seconds"]),
            int(row["madam_nodes"]),
        )
        for row in _references("maxcut", "peer_times.csv")
    }
    remark = (
        "MADAM was not run here: its one-thread times are those of peer_times.csv, scaled by a LAPACK "
        f"yardstick that takes {here:.3f} s on this machine. They are good to about 25%."
    )
    return Recorded("madam", remark, results)


def _madam_published():
    results = {
        row["file"]: (float(row["madam_seconds_on_240_cores"]), int(row["madam_nodes"]))
        for row in _references("maxcut150")
    }
    return Recorded("madam", "MADAM's times are its published ones, on 240 cores of other hardware.", results)


def _linear():
    yield _converted("maxcut", "maxcut/g05_60.0", 536)
    yield _converted("bisect", "maxcut/g05_60.0", 369)
    yield _converted("cluster", "maxcut/g05_60.0", 139, 20)
    yield _converted("qubo", "qubo/be100.1.sparse", -19412)


def _cliques():
    for row in _references("graphs"):
        if ".clq" in row["file"]:
            yield _converted("clique", f"graphs/{row['file']}", row["clique_number"])


def _colours():
    yield _converted("glover", "maxcut/g05_60.0", 536)
    yield _written("3cut-30", lambda: models.k_cut(models.random_graph(30, 0.5, seed=1), 3))
    yield _written("teams-24x4", lambda: models.equal_teams(models.random_graph(24, 1, 1, weights=(0, 9)), 4))


def _penalties(groups=10, choices=4):
    def best_assignment(problem: Problem):
        """By enumerating the one-hot points, one of which is optimal under so large a penalty."""
        weights = np.diag(problem.cost)
        weights[tuple(problem.pairs.T)] = problem.pair_cost
        blocks = weights.reshape(groups, choices, groups, choices)
        choice = np.indices([choices] * groups, sparse=True)
        values = sum(blocks[g, choice[g], h, choice[h]] for g in range(groups) for h in range(g, groups))
        return round(values.min() + problem.constant)

    for seed in range(3):
        yield _written(
            f"one-hot-{seed}", partial(models.one_hot_qubo, groups, choices, seed), best_assignment
        )


def _fresh():
    def graph_model(build, order, density, weights, *arguments):
        name = f"{build.__name__}-{order}-{density}"
        return _written(name, lambda: build(models.random_graph(order, density, order, weights), *arguments))

    for order, density in product((50, 70, 90), (0.25, 0.75)):
        yield graph_model(models.maxcut, order, density, (-5, 10))
    for order, density in ((44, 0.7), (70, 0.2)):
        yield graph_model(models.bisection, order, density, (1, 5))
        yield graph_model(models.cluster, order, density, (1, 5), order // 4)
    for order, density in ((80, 0.15), (110, 0.3)):
        yield graph_model(models.stable_set, order, density, (1, 1))
    for size, density in ((70, 0.9), (110, 0.4)):
        yield _written(f"qubo-{size}-{density}", partial(models.random_qubo, size, density, size))
        yield _written(f"qkp-{size}-{density}", partial(models.quadratic_knapsack, size, density, size))


def _practice(seeds=(1,)):
    def model(build, size, seed):
        return Problem.from_pulp(build(size, seed))

    for seed, (build, size) in product(seeds, practice_models.SIZES.items()):
        yield _written(f"{build.__name__}-{seed}", partial(model, build, size, seed))


def _modelled(family, keep=lambda row: True):
    """The files of a public folder that are data for a model. Only proved values are held against us."""

    def model(path):
        return public_models.load(family, path).problem()

    for row in filter(keep, _references(family)):
        optimum = row["value"] if row["status"] == "proved" else None
        name = row["file"].removesuffix(".gz").removesuffix(".txt")
        yield _written(name, partial(model, data_folder() / family / row["file"]), optimum)


def _instances():
    for name, optimum in (
        ("knapsack.mps", "795"),
        ("stable_set.mps", "9"),
        ("quadratic_knapsack.lp", "4661"),
    ):
        case = Case(name, INSTANCES / name, None, "max", Answer.published(optimum))
        yield Entry(name, lambda scratch, case=case: case)


SUITES = {
    "instances": Suite("bundled models; needs no public data", _instances, 30, MIP_SOLVERS),
    "peers": Suite(
        "max-cut files on which MADAM needs over 5 s",
        partial(_files, "maxcut", "maxcut", _slow_for_madam, table="peer_times.csv"),
        120,
        recorded=_madam_scaled,
    ),
    "maxcut": Suite("Biq Mac's max-cut files", partial(_files, "maxcut", "maxcut"), 30),
    "qubo": Suite("Biq Mac's QUBO files", partial(_files, "qubo", "qubo"), 30),
    "maxcut150": Suite(
        "max-cut on 150 vertices", partial(_files, "maxcut150", "maxcut"), 600, recorded=_madam_published
    ),
    "penalties": Suite("QUBOs with one-hot penalties of 1e6", _penalties, 30),
    "linear": Suite("dense models as linear MPS files", _linear, 30, MIP_SOLVERS, command=("solve",)),
    "quadratic": Suite(
        "QPLIB and quadratic knapsack files",
        partial(_files, "quadratic", "lp", column="best_known"),
        60,
        MIP_SOLVERS,
    ),
    "practice": Suite(
        "31 models as modellers write them in PuLP", _practice, 10, RIVALS_BY_KIND["search"], seeded=True
    ),
    "qplib": Suite(
        "QPLIB's binary files of up to 500 columns",
        partial(_modelled, "qplib", lambda row: int(row["size"]) <= 500),
        10,
    ),
    "qaplib": Suite("quadratic assignments", partial(_modelled, "qaplib"), 60),
    "cplib": Suite("CP-Lib's clique partitions, with transitivity rows", partial(_modelled, "cplib"), 300),
    "modularity": Suite("communities, with transitivity rows", partial(_modelled, "modularity"), 30),
    "gset": Suite("large sparse max-cut", partial(_modelled, "gset"), 10),
    "sparse": Suite("max-cut on tori and chains", partial(_modelled, "sparse_maxcut"), 60),
    "cliques": Suite("DIMACS clique graphs as linear MPS files", _cliques, 60, MIP_SOLVERS),
    "colours": Suite("Glover's rows, a 3-cut and equal teams", _colours, 60, MIP_SOLVERS),
    "fresh": Suite("generated models of other sizes and densities", _fresh, 60),
    "miplib": Suite(
        "MIPLIB's pure 0-1 files",
        partial(_files, "miplib", "mps", lambda row: row["pure_01"] == "yes"),
        60,
        MIP_SOLVERS,
    ),
    "mixed": Suite(
        "MIPLIB's mixed files",
        partial(_files, "miplib", "mps", lambda row: row["pure_01"] == "no"),
        60,
        MIP_SOLVERS,
    ),
    "ipm": Suite(
        "small MIPLIB files on interior-point bounds alone",
        partial(_files, "miplib", "mps", _named("p0033", "p0040", "bm23", "stein15", "diamond")),
        20,
        options={"bound": "sdp", "engine": "ipm", "enumeration_size": 0},
    ),
    "startup": Suite(
        "a small model", partial(_files, "miplib", "mps", _named("p0033")), 30, command=("solve",)
    ),
    "sdplib": Suite(
        "Borchers' library; nodes are iterations",
        partial(_files, "sdplib"),
        300,
        SDP_SOLVERS,
        kind="sdp",
        ratio_floor=0.5,
    ),
    "theta": Suite(
        "theta of the complements of the 200-vertex graphs",
        partial(_files, "graphs", keep=lambda row: row["vertices"] == "200", column="theta_complement"),
        60,
        kind="graph",
        command=("graph", "theta", "--complement"),
    ),
}
