"""What the chapters share. Importing it sets the plot style."""

from pathlib import Path

import matplotlib.pyplot as plt
from IPython.display import Markdown, display

plt.style.use(Path(__file__).with_name("book.mplstyle"))

#: How observations are drawn, as in ``ax.plot(y, **DOTS)``.
DOTS = {"marker": "o", "ls": "", "ms": 3, "mew": 0, "color": "0.55"}
#: How a known true signal is drawn.
TRUTH = {"color": "black", "lw": 1, "ls": "--", "drawstyle": "steps-mid"}


def say(text: str) -> None:
    """Show a paragraph whose numbers were just computed."""
    display(Markdown(" ".join(text.split())))


def is_real(*datasets: object) -> bool:
    """Whether claims about these data sets may be made. If not, tell the reader so."""
    if any(data.simulated for data in datasets):
        say(
            "*This page ran on a simulated stand-in, so a finding about the real data is skipped.*"
        )
        return False
    return True
