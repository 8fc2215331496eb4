"""Priors on the differences between neighbouring levels."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, NamedTuple, Self

from scipy.special import stdtrit

from ._checks import one_of, positive

# Families of the local scales.
HORSESHOE, STUDENT_T, LAPLACE = 0, 1, 2
# Priors of the global scale.
FIXED, HALF_CAUCHY, EXPONENTIAL = 0, 1, 2

#: What the paper puts on the first level and the noise. Its text has lambda_1 = 5, but the
#: author's code has lambda_1**2 = 5, and the code made the tables.
_PAPER: dict[str, Any] = {"first_variance": 5.0, "sigma_prior": (0.5, 0.5)}

#: The prior mean of tau, times the number of points. The book's chapter on the default prior gives
#: the reason.
_TAU_MEAN = 1.0
_LOWEST_FLOOR = 0.25  #: under it, jumps are too many and too small to be summed over one by one


class Shrinkage(NamedTuple):
    """A prior on the increments, as the Markov chains take it."""

    family: int
    df: float  #: of the Student t family
    tau_prior: int
    tau_scale: float  #: the scale of tau's prior, or tau itself if it is fixed


@dataclass(frozen=True, repr=False)
class Prior(ABC):
    """What all priors share: the laws of the first level and of the noise variance."""

    _: KW_ONLY
    first_variance: float | None = None
    sigma_prior: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        self._check_positive("first_variance")
        if self.sigma_prior is not None:
            if not isinstance(self.sigma_prior, tuple | list) or len(self.sigma_prior) != 2:
                raise TypeError(
                    f"sigma_prior must be a pair (a, b) or None, not {self.sigma_prior!r}."
                )
            pair = tuple(positive("each of sigma_prior", x) for x in self.sigma_prior)
            object.__setattr__(self, "sigma_prior", pair)

    def __repr__(self) -> str:
        ordered = sorted(fields(self), key=lambda field: field.kw_only is True)
        given = [f.name for f in ordered if getattr(self, f.name) != f.default]
        arguments = ", ".join(f"{name}={getattr(self, name)!r}" for name in given)
        return f"{type(self).__name__}({arguments})"

    def _check_positive(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, positive(name, getattr(self, name)))

    @property
    def _fixed(self) -> list[str]:
        """The scalars that are not learned."""
        floor = getattr(self, "floor", None)
        return ["tau"] * (self._shrinkage(2).tau_prior == FIXED) + ["floor"] * (floor != "learned")

    @abstractmethod
    def _shrinkage(self, n: int) -> Shrinkage:
        """The prior in the samplers' terms, for ``n`` points."""


@dataclass(frozen=True, repr=False)
class Horseshoe(Prior):
    r"""The horseshoe prior on the differences.

    .. math::

        \theta_i - \theta_{i-1} \sim N(0, \lambda_i^2 \tau^2 \sigma^2),
        \qquad \lambda_i \sim C^+(0, 1).

    ``Horseshoe()`` does not depend on the units of the data; :meth:`paper` is the published
    prior. See :doc:`/book/model`. On sequences, :func:`fit` uses ``Horseshoe(floor="learned")``
    unless it is given a prior, and on graphs ``Horseshoe()``.

    Parameters
    ----------
    tau : float, optional
        Fix the global scale at this value. By default it is learned. A tiny value on a short
        signal can leave the chains torn between jumps and noise.
    tau_prior : {"exponential", "half-cauchy"}
        The prior on a learned ``tau``.
    tau_scale : float, optional
        That prior's scale. By default ``1 / n`` for the exponential and 1 for the half-Cauchy.
        Under a floor the default is a prior on the number of jumps instead.
    floor : "learned" or float, optional
        Round every :math:`\lambda_i \tau` under this floor, which is in units of sigma, down to
        zero. The signal is then exactly flat between its jumps, whose habits of size, direction and
        spacing are learned. A number must be at least 0.25, and at least ``tau``. Under a floor,
        the priors on ``tau`` and :math:`\sigma^2` are replaced by log-normal ones with the same
        moments of the logarithm. For sequences only. See :doc:`/book/default-prior`.
    first_variance : float, optional
        The first level is normal about zero with this variance times :math:`\sigma^2`. By
        default its prior is flat.
    sigma_prior : (float, float), optional
        Shape and scale of the inverse-gamma prior on :math:`\sigma^2`, in the data's squared
        units. By default a weak prior is centred on the noise seen between neighbours;
        if ``tau`` is learned, and there is no floor, it also has a generous ceiling.

    Examples
    --------
    >>> import hsfusion as hf
    >>> hf.Horseshoe(tau=0.01)
    Horseshoe(tau=0.01)
    """

    tau: float | None = None
    _: KW_ONLY
    tau_prior: str = "exponential"
    tau_scale: float | None = None
    floor: float | str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_positive("tau", "tau_scale")
        one_of("tau_prior", self.tau_prior, ("exponential", "half-cauchy"))
        if not isinstance(self.floor, str):
            self._check_positive("floor")
        elif self.floor != "learned":
            raise ValueError(f"floor must be 'learned', a number or None, not {self.floor!r}.")
        if isinstance(self.floor, float) and self.floor < max(_LOWEST_FLOOR, self.tau or 0):
            raise ValueError(
                f"floor={self.floor:g} is under {_LOWEST_FLOOR} or under tau, which is the plain "
                "horseshoe in all but name. Leave floor out."
            )
        if self.tau is not None and (self.tau_scale or self.tau_prior != "exponential"):
            raise ValueError("A fixed tau has no prior: give tau, or tau_prior and tau_scale.")

    @classmethod
    def paper(cls, tau: float | None = None) -> Self:
        r"""The prior of Banerjee (2021), which suits data of order one near zero.

        :math:`\tau \sim C^+(0, 1)` unless ``tau`` fixes it, :math:`\theta_1 \sim N(0, 5\sigma^2)`
        and :math:`\sigma^2 \sim IG(1/2, 1/2)`.
        """
        return cls(tau_prior="half-cauchy", **_PAPER) if tau is None else cls(tau, **_PAPER)

    def _shrinkage(self, n: int) -> Shrinkage:
        if self.tau is not None:
            return Shrinkage(HORSESHOE, 0.0, FIXED, self.tau)
        if self.tau_prior == "half-cauchy":
            return Shrinkage(HORSESHOE, 0.0, HALF_CAUCHY, self.tau_scale or 1.0)
        return Shrinkage(HORSESHOE, 0.0, EXPONENTIAL, self.tau_scale or _TAU_MEAN / n)


@dataclass(frozen=True, repr=False)
class StudentT(Prior):
    r"""A Student t prior on the differences, after Song and Cheng (2020).

    .. math:: (\theta_i - \theta_{i-1}) / \sigma \sim \text{scale} \times t_\text{df}.

    The paper does not print its settings, so these defaults are a second-hand guess at them.
    See :doc:`/book/simulation`.

    Parameters
    ----------
    df : float
        Degrees of freedom, at least 0.5.
    scale : float, optional
        By default such that a difference exceeds :math:`\sigma\sqrt{\log n / n}` in size with
        probability :math:`1/n`.
    first_variance, sigma_prior
        As in :class:`Horseshoe`.
    """

    df: float = 4.0
    scale: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "df", positive("df", self.df, least=0.5, most=1e6))
        self._check_positive("scale")

    @classmethod
    def paper(cls, df: float = 4.0, scale: float | None = None) -> Self:
        """With the paper's priors on the first level and the noise."""
        return cls(df, scale, **_PAPER)

    def threshold(self, n: int) -> float:
        """The size, in units of sigma, that a prior difference exceeds with probability 1 / n."""
        return self._shrinkage(n).tau_scale * self._quantile(n)

    def _quantile(self, n: int) -> float:
        return -float(stdtrit(self.df, 0.5 / n))

    def _shrinkage(self, n: int) -> Shrinkage:
        scale = self.scale or math.sqrt(math.log(n) / n) / self._quantile(n)
        return Shrinkage(STUDENT_T, self.df, FIXED, scale)


@dataclass(frozen=True, repr=False)
class Laplace(Prior):
    r"""A Laplace prior on the differences: the Bayesian fused lasso.

    .. math:: p(\eta) \propto \exp(-\text{rate} \times |\eta| / \sigma).

    The paper does not print its rate, so the default is a guess at it. See
    :doc:`/book/simulation`.

    Parameters
    ----------
    rate : float, optional
        By default :math:`\sqrt{2 \log n}`.
    first_variance, sigma_prior
        As in :class:`Horseshoe`.
    """

    rate: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_positive("rate")

    @classmethod
    def paper(cls, rate: float | None = None) -> Self:
        """With the paper's priors on the first level and the noise."""
        return cls(rate, **_PAPER)

    def threshold(self, n: int) -> float:
        """The size, in units of sigma, that a prior difference exceeds with probability 1 / n."""
        return self._shrinkage(n).tau_scale * math.log(n)

    def _shrinkage(self, n: int) -> Shrinkage:
        rate = self.rate or math.sqrt(2 * math.log(n))
        return Shrinkage(LAPLACE, 0.0, FIXED, 1 / rate)
