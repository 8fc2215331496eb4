"""What the sampler records beyond the levels, sigma and tau."""

from typing import NamedTuple

import numpy as np

from ...._compile import Floats, Ints
from ....model.memory import MOST_DRAWS
from ....model.specification import Model


class Jumps(NamedTuple):
    """The jumps of some draws, with the points numbered as the sampler has them."""

    draws: int
    draw: Ints
    position: Ints
    size: Floats


class Output:
    """Gathers what the chains' calls of ``advance`` return."""

    def __init__(self, chains: int, draws: int, thin: int) -> None:
        self.stride = thin * -(-chains * draws // (thin * MOST_DRAWS))
        self.kept = -(-draws // self.stride)
        self.rows: list[list[Floats]] = [[] for _ in range(chains)]
        self.found: list[list[Floats]] = [[] for _ in range(chains)]

    def add(self, chain: int, rows: Floats, found: Floats) -> None:
        """Take one call's results. Each chain has lists of its own, so threads may share this."""
        found = found[found[:, 0] % self.stride == 0]
        found[:, 0] = found[:, 0] // self.stride + chain * self.kept
        self.rows[chain].append(rows)
        self.found[chain].append(found)

    def jumps(self) -> Jumps:
        """Of evenly spaced draws."""
        draw, position, size = np.vstack([part for own in self.found for part in own]).T
        return Jumps(self.kept * len(self.found), draw.astype(int), position.astype(int), size)

    def scalars(self, model: Model) -> dict[str, Floats]:
        """A (chains, draws) array for each. ``unit`` is the sigma that tau and the floor refer
        to."""
        rows = np.array([np.vstack(own) for own in self.rows])
        sigma_sq, floor, precision, drift, phi, _, stationary = np.moveaxis(rows, -1, 0)
        scalars = {"unit": np.sqrt(sigma_sq), "floor": floor}
        if model.drift:
            scalars["drift"] = np.sqrt(sigma_sq * drift)
        if model.correlated:
            scalars |= {"phi": phi, "correlated_share": stationary / (stationary + 1 / precision)}
        return scalars
