"""Every public name is in the API reference, and its docstring leaves nothing out."""

import dataclasses
import enum
import inspect
import pkgutil
import re

import pytest

import bnbsdp
from bnbsdp.formats.constructors import from_arrays
from bnbsdp.model.options import KEYWORDS
from tests.files import ROOT

PACKAGES = ["bnbsdp", "bnbsdp.sdp", "bnbsdp.sdp.eigenvalues", "bnbsdp.graphs", "bnbsdp.proof"]
PLUG_INS = ["pyomo.BNBSDP", "pyomo.to_problem", "cvxpy.BNBSDP", "dimod.BNBSDPSampler", "dimod.to_problem"]
# An entry is `::: name`, perhaps with options, of which `members` lists the methods to show.
ENTRY = re.compile(r"^::: (\S+)\n(?: +(?!members)\S.*\n)*(?: +members: \[(.*)\])?", re.MULTILINE)


def shown_names():
    for page in sorted((ROOT / "docs" / "reference").glob("*.md")):
        for name, members in ENTRY.findall(page.read_text(encoding="utf-8")):
            yield name
            yield from (f"{name}.{member}" for member in members.split(", ") if member)


def parts_of(thing):
    """The arguments, fields or values that its docstring must explain."""
    if isinstance(thing, enum.EnumType):
        return [member.value for member in thing]
    if thing is bnbsdp.Problem:  # some of its fields are presolve's own
        return []
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    if isinstance(thing, type) and issubclass(thing, tuple):
        return thing._fields
    function = vars(thing).get("__init__") if isinstance(thing, type) else thing
    return inspect.signature(function).parameters if inspect.isfunction(function) else []


def unexplained(names, thing):
    """Those that neither head an entry of the docstring nor stand in it as code."""
    text = thing.__doc__
    public = (name for name in names if name != "self" and not name.startswith("_"))
    return [name for name in public if not re.search(rf"(?m)^ +\**{name}( \(.*\))?:|`{name}[`\[]", text)]


def test_every_public_name_is_in_the_reference():
    exported = {f"{package}.{name}" for package in PACKAGES for name in pkgutil.resolve_name(package).__all__}
    assert exported | {f"bnbsdp.interfaces.{name}" for name in PLUG_INS} <= set(shown_names())


def test_every_docstring_in_the_reference_explains_all_of_its_parts():
    for library in "pyomo", "cvxpy", "dimod":
        pytest.importorskip(library)
    things = {name: pkgutil.resolve_name(name) for name in shown_names()}
    assert [name for name, thing in things.items() if not thing.__doc__] == []
    gaps = {name: unexplained(parts_of(thing), thing) for name, thing in things.items()}
    assert {name: parts for name, parts in gaps.items() if parts} == {}


def test_the_keywords_that_no_signature_shows_are_explained():
    assert unexplained(KEYWORDS, bnbsdp.solve) == []
    assert unexplained(parts_of(from_arrays), bnbsdp.Problem.from_arrays) == []
