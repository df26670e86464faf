"""LS-Net's layers and loss in torch. Counts are tensors whose last axis is E, I, R."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from epilib.models.dynamics import Rates, State, step
from epilib.models.neural import Schedule
from epilib.models.neural.batched_lstm import DTYPE, LSTMBatch, one_thread, train
from epilib.series import Array

WEIGHTS = (0.1, 0.5, 0.4)  # of the squared errors of E, I and R


def transmission(heads: Tensor) -> Tensor:
    """Equations 6 and 7: from the three outputs C, a and k to (beta_e, beta)."""
    C, a, k = torch.nn.functional.softplus(heads).unbind(-1)
    beta_e = C * torch.exp(-1 / a.clamp(min=1e-3))  # the limit keeps its slope finite
    return torch.stack([beta_e, k * beta_e], dim=-1)


def seir_layer(today: Tensor, betas: Tensor, population: Tensor, rates: Rates) -> Tensor:
    """Equation 8: tomorrow's E, I and R, differentiable in today's and in the betas."""
    E, I, R = today.unbind(-1)
    beta_e, beta = betas.unbind(-1)
    state = State((population - E - I - R).clamp(min=0), E, I, R)
    return torch.stack(step(state, rates._replace(beta=beta, beta_e=beta_e))[1:], dim=-1)


def fit(
    counts: list[Array],
    populations: list[float],
    rates: Rates,
    hidden: int,
    ahead: int,
    seeds: Sequence[int],
    schedule: Schedule,
) -> list[tuple[Callable[[Array], Array], Array]]:
    """Train a network for each region and seed in one batch. Returns each region's networks as
    a function from three days of counts to the betas, and their losses."""

    def each_seed(values: object) -> Tensor:
        return torch.tensor(np.array(values), dtype=DTYPE).repeat_interleave(len(seeds), dim=0)

    # Shorter series, and every series' days after the cut, are padding that the loss ignores.
    length = max(map(len, counts)) + ahead - 1
    padded = each_seed([np.pad(c, [(0, length - len(c)), (0, 0)], "edge") for c in counts])
    real = each_seed([np.arange(length) < len(c) for c in counts])
    runs, scored = padded.unfold(1, 3 + ahead, 1).mT, real.unfold(1, 3 + ahead, 1)[..., 3:]
    scale = each_seed([np.maximum(c.max(axis=0), 1) for c in counts])[:, None, None]
    N, weights = each_seed(populations)[:, None], torch.tensor(WEIGHTS, dtype=DTYPE)
    net = LSTMBatch(3, hidden, 3, [*seeds] * len(counts))

    def loss(_batch: Tensor) -> Tensor:
        days = list(runs[:, :, :3].unbind(2))
        for _ in range(ahead):
            betas = transmission(net(torch.stack(days[-3:], dim=2) / scale))
            days.append(seir_layer(days[-1], betas, N, rates))
        squares = (torch.stack(days[3:], dim=2) - runs[:, :, 3:]).square() @ weights
        return (squares * scored).sum((1, 2)) / scored.sum((1, 2))

    losses = train(net, loss, 1, schedule)  # Algorithm 1 takes all samples as one batch

    def region(number: int) -> tuple[Callable[[Array], Array], Array]:
        own = slice(number * len(seeds), (number + 1) * len(seeds))
        weights = {name: weight[own].detach() for name, weight in net.named_parameters()}

        def betas(recent: Array) -> Array:
            with one_thread():
                x = torch.tensor(recent, dtype=DTYPE) / scale[own]
                return transmission(torch.func.functional_call(net, weights, x)).numpy()

        return betas, losses[:, own]

    return [region(number) for number in range(len(counts))]
