"""Bringing the arrays of an earlier checkpoint into today's layout, one version at a time."""

import json

import numpy as np

from bnbsdp.model.storage import Arrays, as_section, section

# Version 1 stored these by position. The lists are that version's, and must never follow the classes.
_BRANCHING_1 = ("trials", "gains", "closures")
_DECISION_1 = ("column", "lower", "upper", "up", "distance", "parent_value")
_WORK_1 = (
    "lp_nodes",
    "lp_work",
    "probing_work",
    "heuristic_work",
    "branchings",
    "branching_gain",
    "unmeasured_nodes",
    "sdp_nodes",
    "sdp_work",
    "sdp_saved",
)


def migrated(arrays: Arrays, version: int) -> Arrays:
    for step in (_from_version_1,)[version - 1 :]:
        arrays = step(arrays)
    return arrays


def _from_version_1(arrays: Arrays) -> Arrays:
    if "tally" not in arrays:
        return arrays
    knowledge = section("knowledge", arrays)
    work = dict(zip(_WORK_1, knowledge["ledger"].tolist(), strict=True))
    history = dict(zip(_BRANCHING_1, knowledge["branching"], strict=True))
    return {
        **arrays,
        "counters": arrays["tally"],
        **as_section("history", history | {"work": np.array(json.dumps(work))}),
        **as_section("nodes.decision", dict(zip(_DECISION_1, arrays["nodes.decisions"].T, strict=True))),
    }
