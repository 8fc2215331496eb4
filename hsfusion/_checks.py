"""Checks of options, with errors that name the option and what it takes."""

import copy
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def number(name: str, value: Any) -> float:
    """A finite real number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def positive(name: str, value: Any, least: float = 1e-30, most: float = 1e30) -> float:
    """A positive number in a range that the kernels' arithmetic can hold."""
    if not least <= number(name, value) <= most:
        raise ValueError(f"{name} must be positive, from {least:g} to {most:g}, not {value}.")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    """A finite number, zero or above."""
    if number(name, value) < 0:
        raise ValueError(f"{name} must be zero or more, not {value}.")
    return float(value)


def count(name: str, value: Any, least: int) -> int:
    """A whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """One of some strings."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
    return value


def generator(seed: Any) -> np.random.Generator:
    """A NumPy generator from whatever NumPy takes as a seed."""
    if isinstance(seed, np.random.RandomState):  # default_rng does the same from NumPy 2.2
        return np.random.Generator(seed._bit_generator)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed must be None, a whole number from zero up or a NumPy Generator, not {seed!r}."
        ) from None


def spawner(seed: Any) -> np.random.Generator:
    """A generator to spawn streams from. The seed's state decides them, and that state moves on.

    NumPy spawns from what a generator was first seeded with, which says nothing of one that has
    been used, jumped, keyed or restored. A fresh one gives the same streams as its seed.
    """
    bits = generator(seed).bit_generator
    words = bits.random_raw(4)
    origin = copy.deepcopy(bits.seed_seq)
    if isinstance(origin, np.random.SeedSequence):
        kind: Any = type(bits)
        if np.array_equal(kind(origin).random_raw(4), words):
            return np.random.Generator(kind(origin))
    return np.random.default_rng(words)
