"""The programs in examples/ run, and their answers are right. `.ci/run` executes the notebook."""

import itertools
import json
import re
import runpy
from types import SimpleNamespace

import networkx as nx
import pytest

from tests.files import ROOT

EXAMPLES = ROOT / "examples"


def run(name):
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / name), run_name="__main__"))


def seatings(guests, seats):
    if not guests:
        yield []
        return
    for others in itertools.combinations(guests[1:], seats - 1):
        for rest in seatings([guest for guest in guests[1:] if guest not in others], seats):
            yield [(guests[0], *others), *rest]


def test_the_seating_is_the_best_of_all_plans():
    example = run("seating.py")

    def pairs(tables):
        return {pair for table in tables for pair in itertools.combinations(table, 2)}

    def score(together):
        return sum(example.SCORES.get(pair, 0) for pair in together)

    plans = map(pairs, seatings(example.GUESTS, example.SEATS))
    allowed = [plan for plan in plans if plan.isdisjoint(example.NEVER_TOGETHER)]
    found = pairs(example.tables)
    assert example.result.status == "optimal" and found in allowed
    assert score(found) == example.result.objective == max(map(score, allowed))
    assert example.result.recovered_columns == len(example.earned)


def test_the_qubo_gives_the_three_least_energies():
    dimod = pytest.importorskip("dimod")
    example = run("qubo.py")
    energies = sorted(dimod.ExactSolver().sample(example.bqm).record.energy)
    assert example.samples.info["status"] == "optimal"
    assert sorted(example.samples.aggregate().record.energy) == energies[:3]


def test_the_communities_have_the_known_greatest_modularity():
    example = run("communities.py")
    assert example.best.status == "optimal"
    assert example.best.objective == pytest.approx(nx.community.modularity(example.club, example.best.parts))
    assert example.best.objective == pytest.approx(0.4198, abs=5e-5)  # the club's published optimum


def test_the_reserve_is_the_best_connected_region():
    example = run("connected_region.py")
    neighbours = {parcel: set(around) for parcel, around in example.land.adjacency()}
    value = dict(zip(example.names, example.VALUE.ravel().tolist(), strict=True))
    regions = {frozenset([parcel]) for parcel in value}
    for _ in range(example.PARCELS - 1):
        regions = {old | {new} for old in regions for parcel in old for new in neighbours[parcel] - old}
    assert example.reserve.status == "optimal" and frozenset(example.reserve.solution) in regions
    assert example.reserve.objective == max(sum(map(value.get, region)) for region in regions)


def test_the_notebook_is_saved_with_the_outputs_of_one_clean_run():
    text = (EXAMPLES / "bounds_study.ipynb").read_text(encoding="utf-8")
    cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert outputs and not any(
        each["output_type"] == "error" or each.get("name") == "stderr" for each in outputs
    )


def test_the_page_lists_every_example():
    listed = re.findall(
        r"\]\(\.\./examples/(.*?)\)", (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
    )
    assert set(listed) == {path.name for path in EXAMPLES.glob("*.*py*") if path.is_file()}
