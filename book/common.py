"""What the chapters share. Importing it sets the plot style."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from joblib import Parallel, delayed

plt.style.use(Path(__file__).with_name("book.mplstyle"))

#: Data sets for each setting of a simulation study. Lower it to shorten the studies.
REPLICATIONS = int(os.environ.get("HSFUSION_REPLICATIONS", 100))
#: Options for the many fits of a study: one short chain, unchecked.
SHORT = {"chains": 1, "draws": 400, "warmup": 150, "check": False}
#: How observations are drawn, as in ``ax.plot(y, **DOTS)``.
DOTS = {"marker": "o", "ls": "", "ms": 3, "mew": 0, "color": "0.55"}
#: How a known true signal is drawn.
TRUTH = {"color": "black", "lw": 1, "ls": "--", "drawstyle": "steps-mid"}


def say(text: str) -> None:
    """Show a paragraph whose numbers were just computed."""
    display(Markdown(" ".join(text.split())))


def parallel(task: Callable, jobs: Iterable, columns: list[str]) -> pd.DataFrame:
    """Run ``task`` on each job, on all cores, and stack the rows that it gives."""
    results = Parallel(n_jobs=-1)(delayed(lambda x: list(task(x)))(job) for job in jobs)
    return pd.DataFrame([row for rows in results for row in rows], columns=columns)


def pelt(y: np.ndarray) -> list[int]:
    """The changes that PELT finds with the BIC penalty and a robust noise estimate."""
    from ruptures import KernelCPD

    sigma = np.median(np.abs(np.diff(y))) / (0.6745 * np.sqrt(2))
    # With a linear kernel and a penalty, this is least-squares PELT in compiled form.
    search = KernelCPD(kernel="linear", min_size=2).fit(y)
    return search.predict(pen=2 * sigma**2 * np.log(y.size))[:-1]


def step_fit(y: np.ndarray, changes: Iterable[int]) -> np.ndarray:
    """The average of ``y`` between each change and the next."""
    return np.concatenate([np.full(x.size, x.mean()) for x in np.split(y, changes)])


def is_real(*datasets: object) -> bool:
    """Whether claims about these data sets may be made. If not, tell the reader so."""
    if any(data.simulated for data in datasets):
        say("*A finding about the real data is skipped: these data are simulated.*")
        return False
    return True
