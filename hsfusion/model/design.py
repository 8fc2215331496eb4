"""The columns of the linear part, and the way back from their coefficients to what users ask."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, solve_triangular

from .._compile import Bools, Floats, Ints
from ..inputs.observations import Observations
from .memory import check_columns
from .seasons import Season

#: A column adds nothing if the earlier ones leave under this share of its variance.
DEPENDENT = 1e-7


class Effects(NamedTuple):
    """What a fit says of its linear part."""

    seasons: list[Season]
    draws: dict[str, Floats]  #: of the named coefficients
    parts: dict[str, Floats]  #: the posterior means of the seasons' part and of the covariates'


class Design(NamedTuple):
    """Seasons, then covariates. Rows are in the samplers' order."""

    seasons: list[Season]
    names: list[str]  #: of the columns that follow the seasons'
    x: Floats  #: the columns made orthogonal, each to those before it
    mixing: Floats  #: the columns as they came are ``x @ mixing``
    season: Ints  #: of each of the seasons' columns
    harmonic: Ints  #: the same, counted from 1
    constant: float = 0.0  #: is added to the seasons' part

    def effects(self, coefficients: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """From draws for the orthogonal columns: the named coefficients' draws, and the posterior
        mean of each part of the fit."""
        own = coefficients @ np.linalg.inv(self.mixing).T
        first = len(self.mixing) - len(self.names)
        draws = {name: own[..., first + j] for j, name in enumerate(self.names)}
        mean = own.mean(axis=(0, 1))
        blocks = {"season": slice(first), "covariates": slice(first, None)}
        parts = {
            name: self.x @ (self.mixing[:, block] @ mean[block])
            + self.constant * (name == "season")
            for name, block in blocks.items()
            if mean[block].size
        }
        return draws, parts


def from_origin(data: Observations) -> Floats:
    """The covariates, each from 0 if its values reach that, and otherwise from their average."""
    seen, values = data.seen[data.order], data.covariates.to_numpy(float)[data.order]
    reaches = (values[seen].min(axis=0) <= 0) & (values[seen].max(axis=0) >= 0)
    return np.nan_to_num(values - ~reaches * values[seen].mean(axis=0))


def make_design(data: Observations, seasons: list[Season], w: Floats | None = None) -> Design:
    """A season averages 0 under the weights ``w``."""
    seen, values, names = data.seen[data.order], from_origin(data), list(data.covariates)
    check_columns(seen.size, len(names) + 2 * sum(x.harmonics for x in seasons))
    size = np.sqrt(np.mean(values[seen] ** 2, axis=0)) + 1e-300
    x = np.hstack([*(season.columns() for season in seasons), values / size])
    first = x.shape[1] - len(names)
    x[:, :first] -= np.average(x[:, :first], 0, seen if w is None else w)

    products = _products(data, x)
    if seasons and not data.covariates.empty:
        _give_way(x, products, first, first + data.covariates.shape[1], seen)
        products = _products(data, x)
    kept = np.diag(np.linalg.cholesky(products)) ** 2 > DEPENDENT
    for j, name in enumerate(data.covariates, first):
        if not kept[j]:
            raise ValueError(_complaint(name, products[j, j] > DEPENDENT))
    if kept.sum() > seen.sum() - np.unique(data.group_number[seen]).size - 3:
        raise ValueError(
            f"{seen.sum()} values are too few for {kept.sum()} coefficients. Use fewer covariates "
            "or seasons."
        )
    names = [name for name, own in zip(names, kept[first:], strict=True) if own]
    mixing = np.linalg.cholesky(products[kept][:, kept]).T
    x = np.ascontiguousarray(x[:, kept] @ solve_triangular(mixing, np.eye(len(mixing))))
    pairs = [(k, 1 + j // 2) for k, own in enumerate(seasons) for j in range(2 * own.harmonics)]
    season, harmonic = np.reshape(pairs, (first, 2))[kept[:first]].T
    return Design(
        seasons, names, x, mixing * np.append(np.ones(first), size)[kept], season, harmonic
    )


def _products(data: Observations, x: Floats) -> Floats:
    """The columns' covariances within the groups, since each group has a level of its own."""
    seen = data.seen[data.order]
    counts = np.add.reduceat(seen, data.bounds[:-1], dtype=int)
    sums = np.add.reduceat(x * seen[:, None], data.bounds[:-1])
    products = (x[seen].T @ x[seen] - sums.T @ (sums / counts.clip(1)[:, None])) / seen.sum()
    return products + 1e-4 * DEPENDENT * np.eye(len(products))


def _give_way(x: Floats, products: Floats, first: int, stop: int, seen: Bools) -> None:
    """A covariate such as a weekend may be part of a season. It keeps its average effect, and the
    seasons' columns lose that part, in place. The covariates' are ``first`` to ``stop``."""
    cross = products[:first, first:stop]
    own = products[first:stop, first:stop]
    left, vectors = eigh(own - cross.T @ np.linalg.solve(products[:first, :first], cross), own)
    within = vectors[:, left < DEPENDENT]  # each has unit variance
    parts = x[:, first:stop] @ within
    x[:, :first] -= (parts - parts[seen].mean(axis=0)) @ (cross @ within).T


def _complaint(name: str, varies: bool) -> str:
    fault = "collinear: it is a combination of those before it"
    if not varies:
        fault = "constant where y was observed, at least within each group, as the level may be"
    return f"The covariate {name!r} is {fault}. Leave it out."
