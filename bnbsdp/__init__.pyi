from . import graphs as graphs
from . import sdp as sdp
from .api import solve as solve
from .comparison.barrier import barrier as barrier
from .comparison.compare import compare_bounds as compare_bounds
from .comparison.relax import relax as relax
from .explanation.deletion import explain as explain
from .formats.reading import read as read
from .interfaces.milp import milp as milp
from .interfaces.pulp import BNBSDP as BNBSDP
from .model.problem import Problem as Problem
from .model.result import Result as Result
from .model.result import Status as Status
from .ratio.dinkelbach import solve_ratio as solve_ratio
from .util.errors import InputError as InputError

__version__: str
