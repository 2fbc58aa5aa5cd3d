from . import plots as plots
from .analysis.advice import Advice as Advice
from .analysis.advice import advise as advise
from .analysis.comparing import compare as compare
from .analysis.comparison import Comparison as Comparison
from .analysis.one_policy import evaluate as evaluate
from .analysis.one_policy import simulate as simulate
from .analysis.one_policy import solve as solve
from .analysis.one_policy import trace as trace
from .errors import DataError as DataError
from .errors import LimitError as LimitError
from .errors import NoExactValueError as NoExactValueError
from .errors import PolicyError as PolicyError
from .errors import ScenarioError as ScenarioError
from .errors import SourcesimError as SourcesimError
from .errors import UnstablePolicyError as UnstablePolicyError
from .errors import UnsuitablePolicyError as UnsuitablePolicyError
from .scenarios.base import Scenario as Scenario
from .scenarios.loading import load as load
from .sim.policy import Policy as Policy
from .sim.reservation.state import Order as Order
from .sim.reservation.state import State as State
from .sim.results import Evaluation as Evaluation
from .sim.results import Runs as Runs
from .sim.results import Trace as Trace

__version__: str
