"""LS-Net (Gan, Wu and Wang 2021): an LSTM that sets an SEIR model's transmission rates."""

from epilib.models.lsnet.model import LSNet, LSNetFit
