import subprocess
import sys

LIBRARIES = ("pyomo", "cvxpy", "dimod")
WITHOUT_THEM = f"""
import importlib, sys
sys.modules.update(dict.fromkeys({LIBRARIES}))
import bnbsdp
assert bnbsdp.milp([1]).success
for library in {LIBRARIES}:
    try:
        importlib.import_module("bnbsdp.interfaces." + library)
    except ImportError as error:
        print(error)
"""


def test_no_library_is_needed_until_its_interface_is_and_that_says_what_to_install():
    ran = subprocess.run([sys.executable, "-c", WITHOUT_THEM], capture_output=True, text=True, check=True)
    for library, message in zip(LIBRARIES, ran.stdout.splitlines(), strict=True):
        assert f"pip install {library}" in message
