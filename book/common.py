"""What the chapters share.

Importing it sets the plot style, and lets the loaders of ``hf.datasets`` fall back on
simulated stand-ins. Once one has, every figure is stamped.
"""

import functools
import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import hsfusion as hf
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from joblib import Parallel, delayed
from matplotlib.figure import Figure

plt.style.use(Path(__file__).with_name("book.mplstyle"))
# joblib replaces a worker whose memory has grown on long series. No work is lost.
warnings.filterwarnings("ignore", "A worker stopped while some jobs")

#: Data sets for each setting of a simulation study. Lower it to shorten the studies.
REPLICATIONS = int(os.environ.get("HSFUSION_REPLICATIONS", 100))
#: Options for the many fits of a study: one short chain, unchecked.
SHORT = {"chains": 1, "draws": 400, "warmup": 150, "check": False}
#: How observations are drawn, as in ``ax.plot(y, **DOTS)``.
DOTS = {"marker": "o", "ls": "", "ms": 3, "mew": 0, "color": "0.55"}
#: How a known true signal is drawn.
TRUTH = {"color": "black", "lw": 1, "ls": "--", "drawstyle": "steps-mid"}
#: How a method is drawn wherever colours or markers tell methods apart.
MARKS = {
    "horseshoe": {"color": "C0", "marker": "o"},
    "Laplace": {"color": "C1", "marker": "s"},
    "t": {"color": "C2", "marker": "^"},
    "lasso": {"color": "C3", "marker": "D"},
    "plain horseshoe": {"color": "C4", "marker": "v"},
    "PELT": {"color": "C5", "marker": "X"},
    "default": {"color": "black", "marker": "P"},
}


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


def _falling_back(load: Callable) -> Callable:
    @functools.wraps(load)
    def loader(*args: object, **options: object) -> hf.datasets.Dataset:
        data = load(*args, **{"stand_in": True} | options)
        if data.simulated:
            _stand_ins.append(data)
        return data

    return loader


def _stamped(figure: Figure, *args: object, **options: object) -> None:
    if _stand_ins and not any("STAND-IN" in text.get_text() for text in figure.texts):
        _stand_ins[0].stamp(figure)
    _draw(figure, *args, **options)


def _show_warning(message: Warning, kind: type, *where: object) -> None:
    """The package's warnings are part of the text, and need no path or line number."""
    if kind.__module__.startswith("hsfusion") and kind is not hf.ConvergenceWarning:
        text = re.sub(r'\w+=("\w+"|True|False)', r"`\g<0>`", str(message))
        say(f"> **{kind.__name__}.** {text}")
    else:
        _show(message, kind, *where)


_stand_ins: list[hf.datasets.Dataset] = []
_draw, Figure.draw = Figure.draw, _stamped
_show, warnings.showwarning = warnings.showwarning, _show_warning
for _name, _load in inspect.getmembers(hf.datasets, inspect.isfunction):
    if "stand_in" in inspect.signature(_load).parameters:
        setattr(hf.datasets, _name, _falling_back(_load))
