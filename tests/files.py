"""Where the tests find their files, and how they read tables of expected values."""

import csv
from pathlib import Path

ROOT = Path(__file__).parents[1]
INSTANCES = ROOT / "instances"
CHECKPOINTS = ROOT / "tests" / "data" / "checkpoints"
DIALECTS = ROOT / "tests" / "data" / "dialects"
LIFTED = ROOT / "tests" / "data" / "lifted"


def csv_rows(path):
    with open(path, newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table))
