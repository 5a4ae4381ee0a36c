"""What the checks on random models share: their flags, and a run over many seeds that counts outcomes."""

import argparse
import time
import traceback
from collections import Counter

from joblib import Parallel, delayed

FAILED = "FAILED"
SEEDS_PER_JOB = 100


def seeds_parser(description, count):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=count, help="how many seeds")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1, help="processes that share the seeds")
    return parser


def seeds_of(arguments):
    return range(arguments.seed, arguments.seed + arguments.count)


def all_agree(check, arguments, name="models"):
    """`check(seed)` raises if the solver is wrong, and else returns a word, words or counts to add up."""
    seeds, started = seeds_of(arguments), time.monotonic()
    batches = (seeds[start : start + SEEDS_PER_JOB] for start in range(0, len(seeds), SEEDS_PER_JOB))
    counts = sum(
        Parallel(arguments.jobs)(delayed(_outcomes)(check, each, name) for each in batches), Counter()
    )
    agreed, seconds = len(seeds) - counts[FAILED], time.monotonic() - started
    details = ", ".join(f"{outcome} {count}" for outcome, count in sorted(counts.items()))
    print(f"{name}: {agreed} of {len(seeds)} agree, in {seconds:.0f} s\n  {details}".rstrip(), flush=True)
    return not counts[FAILED]


def _outcomes(check, seeds, name):
    counts = Counter()
    for seed in seeds:
        try:
            outcome = check(seed)
        except Exception:
            outcome = FAILED
            print(f"{name}, seed {seed}\n{traceback.format_exc(limit=-2)}", flush=True)
        counts.update([outcome] if isinstance(outcome, str) else outcome)
    return counts
