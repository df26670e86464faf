"""mSEIR on more and more provinces, with the paper's window and with one that fits g."""

from functools import partial

from timing import best_seconds

from epilib.models import MSEIR
from epilib.series import provinces
from epilib.sources import load

if __name__ == "__main__":
    cases = load("bundled", provinces()).until("2020-02-16")
    largest = cases.frame.groupby("region")["confirmed"].max().sort_values(ascending=False).index
    for model in (MSEIR(), MSEIR(window=7, last_window=3)):
        seconds = {}
        for size in (4, 8, 16, 31):
            job = partial(model.fit, cases, regions=list(largest[:size]))
            seconds[size] = best_seconds(job, repeat=2)
            print(
                f"window {model.window}, {size:2} provinces, {size * (size + 1) // 2:3} entries "
                f"of g: {seconds[size]:5.2f} s, {seconds[size] / seconds[4]:.1f} times that of 4"
            )
