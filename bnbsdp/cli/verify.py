"""`bnbsdp verify`: check a certificate in exact arithmetic."""

import math
import sys
from typing import TYPE_CHECKING

import click

from bnbsdp.cli.options import format_options, json_option, sense_options
from bnbsdp.cli.output import FAILURE, print_fields, print_json

if TYPE_CHECKING:
    from fractions import Fraction


@click.command("verify")
@click.argument("model")
@click.argument("certificate")
@format_options
@sense_options
@json_option
def command(
    model: str, certificate: str, format: str | None, vartype: str | None, sense: str | None, as_json: bool
) -> None:
    """Check a certificate of `solve` in exact arithmetic."""
    from bnbsdp.proof import verify

    verdict = verify(model, certificate, format=format, sense=sense, vartype=vartype)
    fields = {
        "valid": verdict.valid,
        "status": verdict.status,
        "objective": _nearest(verdict.objective),
        "bound": _nearest(verdict.bound),
        "reason": verdict.reason,
    }
    exact = {"exact_objective": verdict.objective, "exact_bound": verdict.bound}
    if as_json:
        fractions = {name: None if value is None else str(value) for name, value in exact.items()}
        print_json(fields | fractions | {"violation": float(verdict.violation), "leaves": verdict.leaves})
    else:
        print_fields(fields | {"valid": "yes" if verdict.valid else "no"})
    if not verdict.valid:
        raise SystemExit(FAILURE)


def _nearest(value: "Fraction | None") -> float | None:
    if value is None:
        return None
    return float(value) if abs(value) <= sys.float_info.max else math.inf
