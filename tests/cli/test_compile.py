import subprocess
import sys
from pathlib import Path

from tests.files import ROOT
from tests.sweeps import slow

pytestmark = slow

# A process of its own, since other tests load kernels too.
REHEARSAL = """
import importlib, pathlib
import bnbsdp
from bnbsdp.cli import commands
from bnbsdp.util.kernel_cache import functions_reached
from bnbsdp.util.kernels import KERNELS

def loaded():
    return {(kernel.__name__, signature) for kernel in KERNELS for signature in kernel.signatures}

commands(["compile"], standalone_mode=False)
for path in pathlib.Path("bnbsdp").rglob("*.py"):
    if "bnbsdp.util.kernels" in path.read_text("utf-8"):
        importlib.import_module(".".join(path.with_suffix("").parts))
reached = functions_reached([kernel for kernel in KERNELS if kernel.signatures], "bnbsdp")
missed = [f"{kernel.__module__}.{kernel.__name__}" for kernel in KERNELS if kernel.py_func not in reached]
assert not missed, f"nothing in cli/rehearsal.py calls {missed}"

rehearsed = loaded()
for path in pathlib.Path("instances").iterdir():
    if path.suffix in (".col", ".txt"):
        for method in (bnbsdp.graphs.clique, bnbsdp.graphs.maxcut, bnbsdp.graphs.bisection):
            method(bnbsdp.graphs.read(path), jobs=1, node_limit=5)
    else:
        for bound in ("auto", "lp", "sdp"):
            bnbsdp.solve(bnbsdp.read(path), bound=bound, jobs=1, node_limit=5)
assert loaded() == rehearsed, f"cli/rehearsal.py does not pass these types: {loaded() - rehearsed}"
"""


def test_compile_builds_every_kernel_with_the_types_that_the_instances_need():
    run = subprocess.run([sys.executable, "-c", REHEARSAL], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    (folders,) = (line.split(None, 1)[1] for line in run.stdout.splitlines() if line.startswith("cache"))
    assert all(any(Path(folder).iterdir()) for folder in folders.split(", "))
