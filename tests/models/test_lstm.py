import numpy as np
import pytest
import torch

from epilib.models import LSTM
from epilib.models.neural.autoregression import Schedule
from epilib.models.neural.batched_lstm import LSTMBatch, regress

pytestmark = pytest.mark.slow


def torch_network(seed):
    torch.manual_seed(seed)
    lstm = torch.nn.LSTM(4, 16, batch_first=True, dtype=torch.float64)
    linear = torch.nn.Linear(16, 4, dtype=torch.float64)
    return lambda x: linear(lstm(x)[0][:, -1]), [*lstm.parameters(), *linear.parameters()]


def test_each_network_of_a_batch_is_torchs_own():
    x = torch.rand(3, 9, 5, 4, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    batch = LSTMBatch(4, 16, 4, seeds=[5, 6, 7])(x)
    for k, seed in enumerate([5, 6, 7]):
        torch.testing.assert_close(batch[k], torch_network(seed)[0](x[k]), rtol=0, atol=1e-12)


def test_training_as_a_batch_equals_training_one_at_a_time():
    rng = np.random.default_rng(0)
    x, y = rng.random((23, 5, 4)), rng.random((23, 4))
    predict, _ = regress(x, y, 16, [3, 4], Schedule(30, 16, 0.01))
    for seed, together in zip([3, 4], predict(np.stack([x, x])), strict=True):
        network, weights = torch_network(seed)
        adam = torch.optim.Adam(weights, lr=0.01)
        for _ in range(30):
            for batch in torch.randperm(23).split(16):
                adam.zero_grad()
                inputs, outputs = torch.tensor(x)[batch], torch.tensor(y)[batch]
                torch.nn.functional.mse_loss(network(inputs), outputs).backward()
                adam.step()
        np.testing.assert_allclose(together, network(torch.tensor(x)).detach(), atol=1e-9)


def test_an_iterated_forecast_continues_a_pattern_that_it_has_seen():
    wave = 1e9 + 50 * np.sin(np.arange(50) * np.pi / 4)[:, None]  # too fine for float32
    networks = LSTM(seeds=2, epochs=100, learning_rate=0.01).fit_series(wave[:42], seed=0)
    assert np.abs(networks.iterate(wave[:42], 8) - wave[42:, None]).max() < 5


def test_the_forecast_is_the_median_of_consecutive_seeds(bundled):
    def forecast(seeds, seed):
        return (
            LSTM(seeds=seeds, epochs=60)
            .fit(bundled.select("Hubei"), "2020-02-16", seed)
            .forecast(4)
        )

    three = forecast(3, seed=10)
    members = three.members["Hubei"]
    np.testing.assert_allclose(members[2], forecast(1, seed=12).series)
    np.testing.assert_allclose(three.series, np.sort(members)[:, 1])
    assert members.iloc[0].nunique() == 3


def test_daily_changes_carry_steady_growth_past_the_training_range(make_cases):
    cases = make_cases(100 + 10 * np.arange(20), recovered=2 * np.arange(20))
    forecast = LSTM(seeds=1, epochs=5, changes=True).fit(cases).forecast(3)
    np.testing.assert_allclose(forecast.series, [260, 268, 276])


def test_the_pooled_network_learns_from_regions_that_it_does_not_forecast(bundled):
    def fit(*regions):
        model = LSTM(seeds=1, pooled=True, steps=20)
        return model.fit(bundled.select(regions), "2020-03-20", regions=["Italy"])

    alone, taught = fit("Italy"), fit("Italy", "Hubei", "Honduras")
    assert list(taught.only.lessons) == ["Hubei", "Italy"]
    assert not np.allclose(alone.forecast(5).series, taught.forecast(5).series)
