from .ensemble import Ensemble as Ensemble
from .loading import load as load
from .replaying import replay as replay
from .simulation import UnfinishedWarning as UnfinishedWarning
from .simulation import simulate as simulate
from .state import State as State
from .trajectory import Trajectory as Trajectory
