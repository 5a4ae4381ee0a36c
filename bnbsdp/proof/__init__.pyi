from .checker import Verdict as Verdict
from .checker import verify as verify
