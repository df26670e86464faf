"""Many small LSTMs trained side by side, as one batch of matrix products.

Importing this module imports torch, so models import it only when they are fitted.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn
from torch.optim.adam import adam

from epilib.models.neural import Schedule
from epilib.series import Array

# Double precision costs nothing at this size, and keeps results alike across processors.
DTYPE = torch.float64
ADAM: dict[str, Any] = {
    "beta1": 0.9, "beta2": 0.999, "eps": 1e-8, "weight_decay": 0.0,
    "amsgrad": False, "maximize": False, "fused": True,
}  # fmt: skip


class LSTMBatch(nn.Module):
    """One LSTM layer and a linear read-out for each seed. The networks share no weight.

    Each starts from the weights that `torch.nn.LSTM` and `torch.nn.Linear` would draw after
    `torch.manual_seed(seed)`, so a network is the same whichever others train beside it.
    """

    def __init__(self, inputs: int, hidden: int, outputs: int, seeds: Sequence[int]) -> None:
        super().__init__()
        self.generators = [torch.Generator().manual_seed(seed) for seed in seeds]

        def draw(rows: int, columns: int) -> nn.Parameter:
            bound = hidden**-0.5
            weights = torch.empty(len(seeds), rows, columns, dtype=DTYPE)
            for weight, generator in zip(weights, self.generators, strict=True):
                weight.uniform_(-bound, bound, generator=generator)
            return nn.Parameter(weights.mT.contiguous())

        self.w_input, self.w_hidden = draw(4 * hidden, inputs), draw(4 * hidden, hidden)
        self.b_input, self.b_hidden = draw(4 * hidden, 1), draw(4 * hidden, 1)
        self.w_out, self.b_out = draw(outputs, hidden), draw(outputs, 1)

    def forward(self, x: Tensor) -> Tensor:
        """Map (networks, samples, days, inputs) to (networks, samples, outputs)."""
        size, bias = self.w_hidden.shape[1], self.b_input + self.b_hidden
        h = c = None
        for day in x.unbind(2):
            gates = torch.baddbmm(bias, day, self.w_input)
            if h is not None:
                gates = torch.baddbmm(gates, h, self.w_hidden)
            i, f, g, o = gates.split(size, dim=2)
            written = i.sigmoid() * g.tanh()
            c = written if c is None else torch.addcmul(written, f.sigmoid(), c)
            h = o.sigmoid() * c.tanh()
        assert h is not None
        return torch.baddbmm(self.b_out, h, self.w_out)


@contextmanager
def one_thread() -> Iterator[None]:
    """Tensors this small only lose by threads, and sums then keep one order."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def train(
    net: LSTMBatch, loss: Callable[[Tensor], Tensor], samples: int, schedule: Schedule
) -> Array:
    """Run Adam, and return the mean loss of each epoch (rows) and network (columns).

    `loss` maps sample numbers, a row for each network, to each network's loss. Adam treats
    every weight alone, so minimising the sum trains each network as if it were the only one.
    """
    epochs, batch_size, learning_rate = schedule
    weights: list[Tensor] = list(net.parameters())
    means, squares = ([torch.zeros_like(w) for w in weights] for _ in range(2))
    steps = [torch.zeros(()) for _ in weights]
    losses = torch.zeros(epochs, len(net.generators), dtype=DTYPE)
    with one_thread():
        for epoch in range(epochs):
            order = torch.stack([torch.randperm(samples, generator=g) for g in net.generators])
            for batch in order.split(batch_size, dim=1):
                each = loss(batch)
                slopes = list(torch.autograd.grad(each.sum(), weights, materialize_grads=True))
                # The functional form: the Adam class spends seconds importing torch's compiler.
                with torch.no_grad():
                    adam(weights, slopes, means, squares, [], steps, lr=learning_rate, **ADAM)
                losses[epoch] += each.detach() * batch.shape[1] / samples
    return losses.numpy()


def regress(
    inputs: Array, outputs: Array, hidden: int, seeds: Sequence[int], schedule: Schedule
) -> tuple[Callable[[Array], Array], Array]:
    """Train on the mean squared error. Returns the networks as a function, and their losses."""
    x, y = torch.tensor(inputs, dtype=DTYPE), torch.tensor(outputs, dtype=DTYPE)
    net = LSTMBatch(x.shape[-1], hidden, y.shape[-1], seeds)
    losses = train(net, lambda at: (net(x[at]) - y[at]).square().mean((1, 2)), len(x), schedule)

    def predict(windows: Array) -> Array:
        with torch.no_grad(), one_thread():
            return net(torch.tensor(windows, dtype=DTYPE)).numpy()

    return predict, losses
