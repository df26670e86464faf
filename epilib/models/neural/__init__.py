"""What the networks share. Only `batched_lstm` imports torch, and only fitting imports that."""

from typing import NamedTuple


class Schedule(NamedTuple):
    epochs: int
    batch_size: int
    learning_rate: float
