"""Time ten LSTM seeds trained as one batch, beside one seed, at the paper's settings."""

from timing import best_seconds

from epilib.models import LSTM
from epilib.series import MAINLAND
from epilib.sources import load


def main() -> None:
    """Print both times, and their ratio."""
    cases = load("bundled", MAINLAND).until("2020-02-16")
    LSTM(epochs=1).fit(cases)  # The first fit imports torch, which should not be timed.
    one = best_seconds(lambda: LSTM(seeds=1).fit(cases), repeat=2)
    ten = best_seconds(lambda: LSTM(seeds=10).fit(cases), repeat=2)
    print(f"one seed {one:.1f} s, ten seeds {ten:.1f} s: {ten / one:.2f} times as long")


if __name__ == "__main__":
    main()
