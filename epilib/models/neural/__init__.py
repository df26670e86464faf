"""What the networks share. Only `batched_lstm` imports torch, and only fitting imports that."""

from typing import NamedTuple


class Schedule(NamedTuple):
    """How long and how fast a network is trained.

    Attributes
    ----------
    epochs
        The number of passes over the training samples.
    batch_size
        The number of samples in each step of Adam.
    learning_rate
        Adam's step size.
    """

    epochs: int
    batch_size: int
    learning_rate: float
