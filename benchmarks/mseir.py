"""Time mSEIR on more and more provinces, with the paper's window and with one that fits g."""

from functools import partial

from timing import best_seconds

from epilib.models import MSEIR
from epilib.series import provinces
from epilib.sources import load

SIZES = (4, 8, 16, 31)  # the numbers of provinces


def main() -> None:
    """Print the time of each fit, and its ratio to the time of the smallest."""
    cases = load("bundled", provinces()).until("2020-02-16")
    totals = cases.frame.groupby("region")["confirmed"].max()
    largest_first = list(totals.sort_values(ascending=False).index)
    smallest = min(SIZES)
    for model in (MSEIR(), MSEIR(window=7, last_window=3)):
        seconds = {}
        for size in SIZES:
            job = partial(model.fit, cases, regions=largest_first[:size])
            seconds[size] = best_seconds(job, repeat=2)
            g_entries = size * (size + 1) // 2
            ratio = seconds[size] / seconds[smallest]
            print(
                f"window {model.window}, {size:2} provinces, {g_entries:3} entries of g: "
                f"{seconds[size]:5.2f} s, {ratio:.1f} times that of {smallest}"
            )


if __name__ == "__main__":
    main()
