"""What the summary may ask of a Posterior, which it cannot import."""

from typing import Protocol

import pandas as pd


class Tables(Protocol):
    """A fit's tables. They take time to make, so the summary asks only for the one it shows."""

    def changepoints(self) -> pd.DataFrame: ...

    def segments(self) -> pd.DataFrame: ...
