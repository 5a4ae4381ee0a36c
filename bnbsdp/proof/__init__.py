"""The exact checker of certificates. It shares only the readers and the model's types with the solver."""

from bnbsdp.proof.checker import Verdict, verify

__all__ = ["Verdict", "verify"]
