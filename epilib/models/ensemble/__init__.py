"""The default model: its members, and the weights that it learns for them."""

from epilib.models.ensemble.model import Ensemble, EnsembleFit
from epilib.moved import forward

forward(__name__)
