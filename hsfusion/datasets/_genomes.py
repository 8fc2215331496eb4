"""Copy-number data."""

from typing import Any

import numpy as np
import pandas as pd

from ._dataset import Dataset, load
from ._fetch import fetch


def cgh(*, stand_in: bool = False) -> Dataset:
    """The paper's glioblastoma series: 990 log2 ratios of tumour to normal DNA.

    The first 193 probes are from chromosome 7 of tumour GBM29, and the other 797 from
    chromosome 13 of GBM31. See :doc:`/book/copy-number`.

    Parameters
    ----------
    stand_in : bool
        If the data cannot be had, return a simulated look-alike instead of raising. Setting the
        environment variable ``HSFUSION_REQUIRE_DATA=1`` overrides this.

    Raises
    ------
    DataUnavailableError
    """

    def series(values: Any) -> pd.Series:
        return pd.Series(np.asarray(values, float), name="log2 ratio").rename_axis("probe")

    def simulate() -> pd.Series:
        levels = np.repeat([0.2, 4, 0.2, 4, 0.2, -0.3, 0], [80, 10, 35, 10, 60, 535, 260])
        return series(levels + 0.4 * np.random.default_rng(0).standard_normal(levels.size))

    return load(
        "Glioblastoma copy number",
        "Measured by Bredel et al. (2005), selected by Lai et al. (2005) and joined by Tibshirani "
        "and Wang (2008); from the R package cghFLasso (GPL >= 2).",
        lambda: series(_read_rda("cgh/CGH.rda")["CGH"]["GBM.y"]),
        simulate,
        stand_in,
    )


def _read_rda(name: str) -> dict[str, Any]:
    import rdata

    return rdata.read_rda(fetch(name), default_encoding="ascii")
