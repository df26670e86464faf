"""The default model: its members, and the weights that it learns for them."""

from epilib.models.ensemble.model import Ensemble, EnsembleFit
