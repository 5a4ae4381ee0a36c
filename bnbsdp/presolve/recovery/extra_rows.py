"""Product recovery past the valid rows that a modeller adds to help an LP.

A row that holds several product columns can stop the cost from pushing them against their own rows. Such
rows are left out, which relaxes the model. If they hold again once the columns are products, nothing is lost.
"""

from collections.abc import Callable

from bnbsdp.presolve.edits import drop_rows, substitute
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.polynomials import ONE
from bnbsdp.presolve.presolved import Presolved, Step
from bnbsdp.presolve.recovery.implied_rows import implied_rows
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools

# A product column has at most this many short rows of its own, unless its factors are one-hot sets.
MOST_OWN_ROWS = 4
# The rows that turn out not to hold go back into the model, for this many attempts.
ATTEMPTS = 3


def recover_past_extra_rows(
    model: Presolved, plain: Presolved, recover: Callable[[Presolved, Budget], Presolved], budget: Budget
) -> Presolved:
    """`plain` is what `recover` made of the model with all its rows. It stands if no more is found."""
    products = _likely_products(model)
    if products is None or products.sum() <= plain.recovered_columns:
        return plain
    entries = model.entries
    extra = entries.per_row(products[entries.column]) > 1
    for _ in range(ATTEMPTS):
        if not extra.any():
            break
        found = recover(drop_rows(model, extra), budget)
        if found.recovered_columns <= plain.recovered_columns:
            break
        if (rows := _replayed(drop_rows(model, ~extra), found.steps[len(model.steps) :])) is None:
            break
        implied = implied_rows(rows.problem, found.problem, budget)
        if implied.all():
            return found
        extra[extra] = implied
    return plain


def _replayed(model: Presolved, steps: tuple[Step, ...]) -> Presolved | None:
    """The model after the same substitutions; None if they would make a product of three."""
    for step in steps:
        place = model.places
        definitions = step.terms.renumbered(place)._replace(owner=place[step.terms.owner])
        if model.entries.in_products[definitions.owner[definitions.second != ONE]].any():
            return None
        model = substitute(model, step.rule, place[step.columns], definitions)
    return model


def _likely_products(model: Presolved) -> Bools | None:
    """Most of the columns, if short rows tie each of them to two columns that are not among them."""
    problem, entries = model.problem, model.entries
    short = (entries.row_length == 2) | (entries.row_length == 3)
    if 2 * short.sum() <= problem.n_columns:
        return None
    few_rows = entries.per_column(short[entries.row]) <= MOST_OWN_ROWS
    for guess in (~problem.binary, few_rows, problem.cost != 0):
        if (
            2 * guess.sum() > problem.n_columns
            and 2 * (tied := _tied(entries, guess, short)).sum() > problem.n_columns
        ):
            return tied
    return None


def _tied(entries: Entries, guess: Bools, short: Bools) -> Bools:
    own = short & (entries.per_row(guess[entries.column]) == 1)
    return guess & (entries.per_column((own * (entries.row_length - 1))[entries.row]) >= 2)
