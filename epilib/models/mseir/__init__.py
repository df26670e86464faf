"""The metapopulation SEIR model of Chen, Yang, Zhang and Yu (2020), section 5."""

from epilib.models.mseir.equations import coupled_step, simulate_coupled
from epilib.models.mseir.model import MSEIR, CoupledFit, MSEIRFit
