"""EMDE (Shi, Wei and Chen 2022): an SEIR model for each region, with travel, fitted by a swarm."""

from epilib.models.emde.model import EMDE, EMDEFit, Network
from epilib.models.emde.reference import Outbreak
