"""The contenders. Each has a `name`, `solve(case, time_limit, scratch) -> Outcome` and `close()`."""

import json
import math
import re
import shlex
import sys
from dataclasses import dataclass, field, replace

from bnbsdp import read
from bnbsdp.formats.text import Source
from bnbsdp.formats.writing import write
from scripts import models
from scripts.benchmarking import libraries
from scripts.benchmarking.processes import Worker, run_command
from scripts.benchmarking.records import Outcome

_NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?"
# What is looked for in a rival's output, unless the user says otherwise.
_PATTERNS = (
    rf"\b(?:opt|optimum|objective|(?:objective|maximum|optimal) value)\s*[=:]\s*(?P<objective>{_NUMBER})",
    r"\bnodes\s*[=:]\s*(?P<nodes>\d+)",
)
_SDP_RIVALS = {
    "csdp": (
        "csdp {}",
        rf"Primal objective value: (?P<objective>{_NUMBER})",
        r"Success: SDP is \w+ (?P<infeasible>infeasible)",
        r"(?m)^(?P<failed>Failure)",
        r"Iter: *(?P<nodes>\d+)",
    ),
    "sdpa": (
        "sdpa -ds {} -o sdpa.out -numThreads 1",
        rf"objValPrimal = (?P<objective>{_NUMBER})",
        r"phase.value *= (?P<infeasible>\w*(?:UNBD|INF)\w*)",
        r"phase.value *= (?P<failed>noINFO|pFEAS\b|dFEAS\b)",
    ),
}


def _hard_timeout(time_limit):
    return 1.1 * time_limit + 10


class Library:
    """A solver with a Python interface, loaded before the clock starts."""

    def __init__(self, name, run, load, options=None, prepare=lambda case, scratch: case):
        self.name, self._prepare = name, prepare
        self._worker = Worker(run, load, options or {})
        self.close = self._worker.close

    def solve(self, case, time_limit, scratch):
        case = self._prepare(case, scratch)
        return self._worker.solve(case.path, case.format, time_limit, _hard_timeout(time_limit))


def _linear_file(case, scratch):
    """HiGHS and CP-SAT take no products, so they get the model that a modeller would write for them."""
    if case.format == "maxcut":
        linear = models.maxcut(models.read_edge_list(case.path))
    elif len((problem := read(case.path, case.format)).pairs):
        linear = models.linearised(problem)
    else:
        return case
    write(linear, scratch / "linear.mps")
    return replace(case, path=scratch / "linear.mps")


def _standard_file(case, scratch):
    """SCIP reads products in LP and MPS files, and treats them in its own way."""
    if case.format in (None, "mps", "lp"):
        return case
    write(read(case.path, case.format), scratch / "quadratic.lp")
    return replace(case, path=scratch / "quadratic.lp")


@dataclass
class WholeProcess:
    """bnbsdp from the command line, with its start-up. An untimed first run fills the cache of kernels."""

    name: str
    command: tuple[str, ...]
    options: dict
    _warm: bool = False

    def solve(self, case, time_limit, scratch):
        if not self._warm:
            self._warm = True
            self.solve(case, 60 + time_limit, scratch)
        arguments = [sys.executable, "-m", "bnbsdp", *self.command, str(case.path), "--json", "--quiet"]
        if self.command == ("solve",):
            arguments += _flags({"format": case.format, "time_limit": time_limit, **self.options})
        status, output, seconds, megabytes = run_command(arguments, scratch, _hard_timeout(time_limit))
        if status != 0:
            return Outcome("killed" if status is None else "crashed", seconds=seconds)
        found = json.loads(output)
        figures = (found.get("objective", found.get("value")), found.get("bound"), found.get("nodes"))
        return Outcome(found.get("status", "optimal"), *figures, seconds, megabytes)

    def close(self):
        """Nothing outlives a solve."""


def _flags(options):
    for name, value in options.items():
        flag = name.replace("_", "-")
        if value is False:
            yield f"--no-{flag}"
        elif value is not None and value is not True:
            yield f"--{flag}={value}"


@dataclass
class Program:
    """Any command, in which {} stands for the file. It is killed at the time limit.

    `patterns` are searched in its output, and the last match of each named group counts: `objective`,
    `nodes`, `seconds` (the program's own clock, in place of the process's), `infeasible` and `failed`.
    """

    name: str
    command: str
    patterns: list[str] = field(default_factory=list)

    def solve(self, case, time_limit, scratch):
        # A copy, because some programs read no compressed file and some write beside their input.
        copy = scratch / f"copy-{case.path.name.removesuffix('.gz')}"
        copy.write_bytes(b"".join(Source(case.path).chunks()))
        arguments = [word.replace("{}", str(copy)) for word in shlex.split(self.command)]
        status, output, seconds, megabytes = run_command(arguments, scratch, time_limit)
        found = {
            group: text
            for pattern in self.patterns
            for match in re.finditer(pattern, output, re.IGNORECASE)
            for group, text in match.groupdict().items()
            if text is not None
        }
        effort = {
            "nodes": int(found["nodes"]) if "nodes" in found else None,
            "seconds": float(found.get("seconds", seconds)),
            "megabytes": megabytes,
        }
        if status is None:
            return Outcome("time_limit", **effort)
        if "infeasible" in found:
            return Outcome("infeasible", **effort)
        if "failed" in found or (status != 0 and "objective" not in found):
            return Outcome("failed", **effort)
        objective = float(found["objective"]) if "objective" in found else None
        if objective is not None and case.format == "qubo" and case.answer:  # max-cut codes negate a QUBO
            objective = math.copysign(objective, case.answer.value)
        return Outcome("optimal", objective, **effort)

    def close(self):
        """Nothing outlives a solve."""


def ours(suite, options):
    """bnbsdp with the suite's options and then the user's, under a name that shows the latter."""
    name = " ".join(["bnbsdp", *(f"{key}={value}" for key, value in options.items())])
    options = {**({"jobs": 1} if suite.kind == "search" else {}), **suite.options, **options}
    if suite.command:
        return WholeProcess(name, suite.command, options)
    if suite.kind == "sdp":
        return Library(name, libraries.run_bnbsdp_sdp, libraries.load_bnbsdp_sdp, options)
    return Library(name, libraries.run_bnbsdp, libraries.load_bnbsdp, options)


def known_rival(name):
    if name == "highs":
        return Library(name, libraries.run_highs, libraries.load_highs, prepare=_linear_file)
    if name == "scip":
        return Library(name, libraries.run_scip, libraries.load_scip, prepare=_standard_file)
    if name == "cp-sat":
        return Library(name, libraries.run_cp_sat, libraries.load_cp_sat, prepare=_linear_file)
    command, *patterns = _SDP_RIVALS[name]
    return Program(name, command, patterns)


def given_rival(name, command, patterns):
    return Program(name, command, [*_PATTERNS, *patterns])
