"""Write the small models of instances/ from their seeds: python scripts/make_instances.py [FOLDER]"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from bnbsdp.formats.writing import write  # noqa: E402
from scripts import models  # noqa: E402


def make_instances(folder):
    graph = models.random_graph(30, 0.3, seed=2)
    problems = {
        "maxcut.mps": models.maxcut(models.random_graph(40, 0.5, seed=1)),
        "stable_set.mps": models.stable_set(graph),
        "knapsack.mps": models.knapsack(20, 3, seed=3),
        "quadratic_knapsack.lp": models.quadratic_knapsack(25, 0.5, seed=4),
    }
    texts = {
        "graph.col": models.dimacs_text(graph),
        "weighted_graph.txt": models.edge_list_text(models.random_graph(24, 0.4, seed=5, weights=(1, 9))),
        "large_graph.txt": models.edge_list_text(models.random_graph(120, 0.5, seed=6)),
    }
    folder.mkdir(exist_ok=True)
    for name, problem in problems.items():
        write(problem, folder / name)
    for name, text in texts.items():
        (folder / name).write_text(text, newline="\n")


if __name__ == "__main__":
    make_instances(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "instances")
