"""pandas objects, put in one order by their labels. They are known by their attributes, not imported.

An axis with pandas's default labels, 0, 1, 2, ..., goes by position where the others have names.
"""

from collections.abc import Hashable, Sequence
from typing import Any

from bnbsdp.util.errors import InputError

Labels = list[Hashable]


def is_labelled(values: Any) -> bool:
    """Whether this is a Series or a DataFrame."""
    return hasattr(values, "axes") and hasattr(values, "iloc")


def own_labels(values: Any, axis: int = -1) -> Labels | None:
    """The labels of an axis, unless they are only its positions."""
    if not is_labelled(values):
        return None
    labels: Labels = values.axes[axis].tolist()
    return None if labels == list(range(len(labels))) else labels


def common_labels(axes: Sequence[tuple[Any, int]]) -> Labels | None:
    """The order that (object, axis) pairs are put in: that of the first labelled one."""
    labels = next(filter(None, (own_labels(values, axis) for values, axis in axes)), None)
    if labels is None or set(labels) != set(range(len(labels))):
        return labels
    # Whole numbers from 0 up in another order: an axis with pandas's default labels counts too.
    first: Labels = next(values.axes[axis].tolist() for values, axis in axes if is_labelled(values))
    return first


def aligned(values: Any, labels: Labels | None, what: str, axis: int = -1) -> Any:
    """`values` with one axis in the order of `labels`. Anything but a pandas object stays as it is."""
    if labels is None or not is_labelled(values):
        return values
    own = values.axes[axis].tolist()
    if own == labels:
        return values
    for group in (own, labels):
        _require_distinct(group, what)
    # A table read from a CSV file has the text "1" above a column and the number 1 beside a row.
    key = (lambda label: label) if set(own) == set(labels) else str
    places = {key(label): place for place, label in enumerate(own)}
    wanted = [key(label) for label in labels]
    if len(places) == len(own) and places.keys() == set(wanted):
        return values.take([places[label] for label in wanted], axis=axis % values.ndim)
    if own_labels(values, axis) is None:
        return values
    for label in labels:
        if key(label) not in places:
            raise InputError(
                f"{what} lacks the label {label!r}: reindex it, or pass .to_numpy() to go by position"
            )
    known = set(wanted)
    extra = next((label for label in own if key(label) not in known), own[0])
    raise InputError(f"{what} has the label {extra!r}, which the rest of the model does not have")


def aligned_square(values: Any, labels: Labels | None, what: str) -> Any:
    return aligned(aligned(values, labels, what), labels, what, axis=0)


def _require_distinct(labels: Labels, what: str) -> None:
    seen = set()
    for label in labels:
        if label in seen:
            raise InputError(f"{what} cannot be aligned: the label {label!r} is there twice")
        seen.add(label)
