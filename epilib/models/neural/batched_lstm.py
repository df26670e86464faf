"""Many small LSTMs trained side by side, as one batch of matrix products.

Importing this module imports torch, so models import it only when they are fitted.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.optim.adam import adam

from epilib.models.neural import Schedule
from epilib.series import Array

# Double precision costs nothing at this size, and keeps results alike across processors.
DTYPE = torch.float64
# The defaults of `torch.optim.Adam`, with all of a step's operations fused into one.
ADAM: dict[str, Any] = {
    "beta1": 0.9,
    "beta2": 0.999,
    "eps": 1e-8,
    "weight_decay": 0.0,
    "amsgrad": False,
    "maximize": False,
    "fused": True,
}
GATES = 4  # the input gate, the forget gate, the candidate memory and the output gate


class TrainedNetworks(NamedTuple):
    """The networks of several seeds after their training.

    Attributes
    ----------
    predict
        The networks as one function. It maps the shape (seed, sample, day, input) to
        (seed, sample, output).
    losses
        The training loss, of the shape (epoch, seed).
    """

    predict: Callable[[Array], Array]
    losses: Array


class LSTMBatch(nn.Module):
    """One LSTM layer and a linear read-out for each seed. The networks share no weight.

    Each starts from the weights that `torch.nn.LSTM` and `torch.nn.Linear` would draw after
    `torch.manual_seed(seed)`, so a network is the same whichever others train beside it.

    Parameters
    ----------
    inputs
        The number of values that a network reads on each day.
    hidden
        The number of hidden units.
    outputs
        The number of values that it returns after the last day.
    seeds
        A random seed for each network.
    """

    def __init__(self, inputs: int, hidden: int, outputs: int, seeds: Sequence[int]) -> None:
        super().__init__()
        self.generators = [torch.Generator().manual_seed(seed) for seed in seeds]
        self._hidden = hidden
        # The order of these draws is torch's own.
        self.w_input = self._draw(GATES * hidden, inputs)
        self.w_hidden = self._draw(GATES * hidden, hidden)
        self.b_input = self._draw(GATES * hidden, 1)
        self.b_hidden = self._draw(GATES * hidden, 1)
        self.w_out = self._draw(outputs, hidden)
        self.b_out = self._draw(outputs, 1)

    def _draw(self, rows: int, columns: int) -> nn.Parameter:
        """Return a random matrix for each network, transposed to (network, columns, rows)."""
        bound = self._hidden**-0.5
        matrices = torch.empty(len(self.generators), rows, columns, dtype=DTYPE)
        for matrix, generator in zip(matrices, self.generators, strict=True):
            matrix.uniform_(-bound, bound, generator=generator)
        return nn.Parameter(matrices.mT.contiguous())

    def forward(self, x: Tensor) -> Tensor:
        """Read the days in order, and return each network's output after the last one.

        Parameters
        ----------
        x
            The inputs, of the shape (network, sample, day, input).

        Returns
        -------
        Tensor
            The outputs, of the shape (network, sample, output).
        """
        # `baddbmm(b, x, W)` is b + x @ W for each network, and `addcmul(a, f, c)` is a + f * c.
        bias = self.b_input + self.b_hidden
        # The memories h and c start at zero, so the first day leaves out the terms with them.
        h = None
        c = None
        for x_t in x.unbind(dim=2):
            gates = torch.baddbmm(bias, x_t, self.w_input)
            if h is not None:
                gates = torch.baddbmm(gates, h, self.w_hidden)
            i, f, candidate, o = gates.split(self._hidden, dim=2)
            written = i.sigmoid() * candidate.tanh()
            c = written if c is None else torch.addcmul(written, f.sigmoid(), c)
            h = o.sigmoid() * c.tanh()
        assert h is not None
        return torch.baddbmm(self.b_out, h, self.w_out)


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit torch to one thread inside a `with` block.

    Threads only slow down tensors this small, and with one thread every sum keeps its order.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class _Adam:
    """Adam, through torch's function. Torch's class spends seconds importing its compiler."""

    def __init__(self, weights: list[Tensor], learning_rate: float) -> None:
        self.weights = weights
        self.learning_rate = learning_rate
        self.mean_gradients = [torch.zeros_like(weight) for weight in weights]
        self.mean_squares = [torch.zeros_like(weight) for weight in weights]
        self.step_counts = [torch.zeros(()) for _ in weights]

    def step(self, loss: Tensor) -> None:
        """Move the weights one step down the gradient of the loss."""
        gradients = torch.autograd.grad(loss, self.weights, materialize_grads=True)
        with torch.no_grad():
            adam(
                self.weights,
                list(gradients),
                exp_avgs=self.mean_gradients,
                exp_avg_sqs=self.mean_squares,
                max_exp_avg_sqs=[],
                state_steps=self.step_counts,
                lr=self.learning_rate,
                **ADAM,
            )


def train(
    net: LSTMBatch, loss: Callable[[Tensor], Tensor], samples: int, schedule: Schedule
) -> Array:
    """Train the networks in place with Adam.

    Adam treats every weight by itself, so minimising the sum of the networks' losses trains each
    network as if it were the only one.

    Parameters
    ----------
    net
        The networks.
    loss
        A function that takes the numbers of a batch's samples, of the shape (network, sample), and
        returns each network's loss on its own samples.
    samples
        The number of training samples. Each network shuffles them anew in every epoch.
    schedule
        The epochs, batch size and learning rate.

    Returns
    -------
    Array
        The mean loss, of the shape (epoch, network).
    """
    optimiser = _Adam(list(net.parameters()), schedule.learning_rate)
    epoch_losses = torch.zeros(schedule.epochs, len(net.generators), dtype=DTYPE)
    with one_thread():
        for epoch in range(schedule.epochs):
            orders = [torch.randperm(samples, generator=generator) for generator in net.generators]
            for batch in torch.stack(orders).split(schedule.batch_size, dim=1):
                network_losses = loss(batch)
                optimiser.step(network_losses.sum())
                _, samples_in_batch = batch.shape
                epoch_losses[epoch] += network_losses.detach() * samples_in_batch / samples
    return epoch_losses.numpy()


def regress(
    inputs: Array, outputs: Array, hidden: int, seeds: Sequence[int], schedule: Schedule
) -> TrainedNetworks:
    """Train a network for each seed on the mean squared error.

    Parameters
    ----------
    inputs
        What the networks read, of the shape (sample, day, input).
    outputs
        What they should return, of the shape (sample, output).
    hidden
        The number of hidden units.
    seeds
        A random seed for each network.
    schedule
        The epochs, batch size and learning rate.

    Returns
    -------
    TrainedNetworks
        The networks as a function of arrays, and their losses.
    """
    x = torch.tensor(inputs, dtype=DTYPE)
    y = torch.tensor(outputs, dtype=DTYPE)
    net = LSTMBatch(x.shape[-1], hidden, y.shape[-1], seeds)

    def mean_squared_error(batch: Tensor) -> Tensor:
        errors = net(x[batch]) - y[batch]
        return errors.square().mean(dim=(1, 2))

    def predict(runs: Array) -> Array:
        with torch.no_grad(), one_thread():
            return net(torch.tensor(runs, dtype=DTYPE)).numpy()

    losses = train(net, mean_squared_error, len(x), schedule)
    return TrainedNetworks(predict, losses)
