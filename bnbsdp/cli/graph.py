"""`bnbsdp graph`: theta, cliques, stable sets, cuts and partitions of a graph file."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from bnbsdp.cli.options import (
    Decorator,
    PlotPath,
    jobs_option,
    json_option,
    limit_options,
    quiet_option,
    seed_option,
    time_limit_option,
    together,
)
from bnbsdp.cli.output import BAD_INPUT, INTERRUPTED, print_fields, print_json, saved
from bnbsdp.cli.reading import read_unless_stopped
from bnbsdp.model import limits
from bnbsdp.model.events import Note
from bnbsdp.model.options import checked_options
from bnbsdp.report.progress import listening
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.util.files import check_distinct

if TYPE_CHECKING:
    from bnbsdp.graphs import Graph

FORMATS = ("dimacs", "edges", "matrix", "pajek", "gml", "graphml", "mtx", "metis")
# The JSON keys that follow `status`, where they are not those of a set of vertices.
_FIELDS = {
    "theta": ("value", "lower"),
    **dict.fromkeys(
        ("partition", "k_partite", "cluster", "modularity", "k_cut"), ("objective", "bound", "parts")
    ),
}

common_options = together(
    click.argument("file"),
    click.option("--format", type=click.Choice(FORMATS), help="By default the content or the suffix tells."),
    click.option("--complement", is_flag=True, help="Work on the complement of the file's graph."),
    click.option("--plot", type=PlotPath(), help="Draw the graph with the answer marked (PNG, SVG or PDF)."),
    json_option,
    quiet_option,
)
search_options = together(limit_options, jobs_option, seed_option)


def method_option(other: str, meaning: str, default: str = "search") -> Decorator:
    choices = click.Choice(["search", other])
    return click.option(
        "--method", type=choices, default=default, help=f"search is exact; {other} {meaning}."
    )


perfect_option = method_option("perfect", "uses only values of theta, on a perfect graph")
round_option = method_option("round", "solves one SDP and rounds it")


def _sizes(context: click.Context, parameter: click.Parameter, text: str) -> list[int]:
    try:
        return [int(size) for size in text.split(",")]
    except ValueError:
        raise click.BadParameter("expected whole numbers with commas between them, as in 11,8,6") from None


@click.group("graph")
def command() -> None:
    """Theta, cliques, stable sets, cuts, partitions and communities of a graph.

    FILE is a list or table of edges, an adjacency matrix, or a file of DIMACS, METIS, Pajek, GML, GraphML
    or Matrix Market.
    """


@command.command()
@click.option("--k", type=int, default=1, help="Bound k disjoint stable sets instead of one.")
@together(time_limit_option, common_options)
def theta(**arguments: Any) -> None:
    """The weighted Lovász number, a bound on the stable sets."""
    _run("theta", **arguments)


@command.command("stable-set")
@together(perfect_option, search_options, common_options)
def stable_set(**arguments: Any) -> None:
    """The heaviest set of vertices with no edge among them."""
    _run("stable_set", **arguments)


@command.command()
@together(perfect_option, search_options, common_options)
def clique(**arguments: Any) -> None:
    """The heaviest set of vertices that are all adjacent."""
    _run("clique", **arguments)


@command.command()
@together(round_option, search_options, common_options)
def maxcut(**arguments: Any) -> None:
    """The heaviest cut."""
    _run("maxcut", **arguments)


@command.command()
@together(round_option, search_options, common_options)
def bisection(**arguments: Any) -> None:
    """The lightest cut into two halves."""
    _run("bisection", **arguments)


@command.command()
@click.option("--sizes", required=True, callback=_sizes, metavar="A,B,...", help="The sizes of the parts.")
@method_option("round", "is the default, and rounds one SDP", default="round")
@together(search_options, common_options)
def partition(**arguments: Any) -> None:
    """A light cut into parts of given sizes, with a bound."""
    _run("partition", **arguments)


@command.command()
@click.option("--k", type=int, help="The most classes; by default any number.")
@click.option("--max-size", type=int, help="The most vertices in a class.")
@together(search_options, common_options)
def cluster(**arguments: Any) -> None:
    """The classes with the heaviest weight inside, for signed weights."""
    _run("cluster", **arguments)


@command.command()
@click.option("--resolution", type=float, default=1.0, help="Above 1 it favours smaller communities.")
@together(search_options, common_options)
def modularity(**arguments: Any) -> None:
    """The communities of the greatest modularity."""
    _run("modularity", **arguments)


@command.command()
@click.option("--k", type=int, required=True, help="The most classes.")
@together(search_options, common_options)
def kcut(**arguments: Any) -> None:
    """The heaviest cut into k classes."""
    _run("k_cut", **arguments)


@command.command("k-partite")
@click.option("--k", type=int, required=True, help="The number of stable sets.")
@together(search_options, common_options)
def k_partite(**arguments: Any) -> None:
    """The heaviest induced k-partite subgraph, with theta_k."""
    _run("k_partite", **arguments)


def _run(
    function: str,
    file: str,
    format: str | None,
    complement: bool,
    plot: Path | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    check_distinct([file], [plot])
    with Supervisor(checked_options(time_limit=options["time_limit"]).time_limit) as supervisor:
        from bnbsdp import graphs

        graph = read_unless_stopped(supervisor, partial(_read, function, file, format, complement))
        if graph is None or supervisor.budget.stop_requested():
            _end_unread(function, supervisor, as_json)
    with listening(quiet) as listener:
        for note in graph.notes:
            listener(Note(note))
        options["time_limit"] = max(supervisor.budget.seconds_left, 0.0)
        answer = getattr(graphs, function)(graph, callback=listener, **options)
    if as_json:
        print_json(answer.to_dict())
    else:
        print_fields(dict(answer.rows()))

    def draw(path: Path) -> None:
        from bnbsdp.report.graph_plot import write_graph_plot

        write_graph_plot(path, graph, answer, function.replace("_", "-"), Path(file).name)

    if not saved(plot, draw):
        raise SystemExit(BAD_INPUT)
    if answer.status == "interrupted":
        raise SystemExit(INTERRUPTED)


def _read(function: str, file: str, format: str | None, complement: bool, budget: Budget) -> "Graph":
    from bnbsdp.graphs import read
    from bnbsdp.graphs.models import check_rows

    graph = read(file, budget, format=format)
    if not complement:
        return graph
    if function in ("stable_set", "k_partite"):
        check_rows(graph.n_non_edges, "edges in the complement")
    elif function in ("maxcut", "bisection", "cluster", "modularity", "k_cut"):
        limits.require_within(graph.n_non_edges, limits.NON_ZEROS, "edges in the complement")
    return graph.complement()


def _end_unread(function: str, supervisor: Supervisor, as_json: bool) -> NoReturn:
    from bnbsdp.search.monitor import stop_status

    click.echo("warning: stopped while the graph was being read", err=True)
    unknown = dict.fromkeys(_FIELDS.get(function, ("objective", "bound", "vertices")))
    report = {"status": stop_status(supervisor), **unknown}
    print_json(report) if as_json else print_fields(report)
    raise SystemExit(INTERRUPTED if report["status"] == "interrupted" else 0)
