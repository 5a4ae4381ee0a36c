import numpy as np
from scipy import sparse

from bnbsdp.util.csr import entry_rows, largest_entries, selection, spans

MATRIX = sparse.csr_array([[0.0, -5, 2], [0, 0, 0], [1, 0, 0], [0, 0, 0]])


def test_empty_rows_keep_their_places():
    assert entry_rows(MATRIX).tolist() == [0, 0, 2]
    assert largest_entries(MATRIX).tolist() == [5, 0, 1, 0]


def test_a_selection_picks_columns():
    assert (selection(np.array([2, 0, 2]), 4) @ [10, 11, 12, 13]).tolist() == [12, 10, 12]


def test_spans_list_every_position_of_their_ranges():
    which, position = spans(np.array([7, 3, 0]), np.array([2, 0, 3]))
    assert (which.tolist(), position.tolist()) == ([0, 0, 2, 2, 2], [7, 8, 0, 1, 2])
