"""What a certificate costs: a plain solve, a recorded solve and the check, with the file's size.

    python scripts/certificate_costs.py MODEL... [--format maxcut] [--repeats 3]

Times are medians in one process, with one worker and with reading on the clock. A first pass that is not
counted loads the kernels. The Markdown table goes to standard output.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import bnbsdp
from bnbsdp.proof import verify


def one_pass(model, format, certificate):
    """The seconds of the plain solve, of the recorded one and of the check."""
    marks = [time.perf_counter()]
    for output in (None, certificate):
        bnbsdp.solve(bnbsdp.read(model, format), jobs=1, certificate=output)
        marks.append(time.perf_counter())
    verdict = verify(model, certificate, format=format)
    if not verdict.valid:
        raise SystemExit(f"{model}: the certificate is rejected: {verdict.reason}")
    return marks[1] - marks[0], marks[2] - marks[1], time.perf_counter() - marks[2]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="+", type=Path, metavar="MODEL")
    parser.add_argument("--format")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)

    print("| File | Plain, s | Recorded, s | Ratio | Check, s | kB |\n|---|" + "--:|" * 5)
    with tempfile.TemporaryDirectory() as folder:
        certificate = Path(folder, "model.cert")
        for model in options.models:
            _, *passes = (one_pass(model, options.format, certificate) for _ in range(options.repeats + 1))
            plain, recorded, check = map(statistics.median, zip(*passes, strict=True))
            figures = " | ".join(f"{figure:.2f}" for figure in (plain, recorded, recorded / plain, check))
            print(f"| {model.name} | {figures} | {certificate.stat().st_size / 1e3:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
