import numpy as np

from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.presolve.edits import fix
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.search.nodes.history import History
from bnbsdp.search.nodes.node import Node
from bnbsdp.search.nodes.root import Root
from bnbsdp.search.tree import Tree


def test_a_restart_keeps_each_columns_pseudocosts_and_the_heuristics_debt():
    problem = assemble(np.arange(1.0, 5.0), np.ones((1, 4)), 1, np.inf)
    tree, whole = Tree(problem, Options(jobs=1)), Presolved.unchanged(problem)
    tree.set_presolved(whole)
    tree.set_root(Root(problem, Node(), History.blank(4)), [Node()])
    tree.incumbent.offer(np.ones(4))
    for column in range(4):
        tree.history.pseudocosts.observe(column, True, 0.5, column + 1.0, False)
    tree.history.work.heuristic_work = 2.0

    smaller = fix(whole, "test", np.array([1]), 0.0)
    tree.restart(smaller)
    tree.set_root(Root(smaller.problem, Node(), History.blank(3)), [Node()])
    assert tree.history.pseudocosts.gains.tolist() == [[0, 0, 0], [2, 6, 8]]
    assert tree.history.work.heuristic_work == 2.0
