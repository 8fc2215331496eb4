"""The quantities in the paper's lemmas and theorems, computed without overflow or cancellation.

See :doc:`/book/theory-prior` and :doc:`/book/theory-posterior`.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exp1

from ._checks import count
from ._compile import Floats, Ints

__all__ = [
    "contraction_rate",
    "false_positives",
    "horseshoe_bounds",
    "horseshoe_density",
    "log_tail_mass",
]

_LOG_C = -0.5 * math.log(2 * math.pi**3)  # the density's constant
#: Where log(u) or log(a / tau) is beyond this, a leading term is exact to rounding.
_FAR = 40.0


def horseshoe_density(eta: ArrayLike, tau: ArrayLike = 1.0) -> Floats:
    r"""The density of :math:`\eta \sim N(0, \lambda^2\tau^2)` with :math:`\lambda \sim C^+(0, 1)`.

    .. math::

        p(\eta; \tau) = \frac{e^u E_1(u)}{\tau \sqrt{2\pi^3}}, \qquad u = \frac{\eta^2}{2\tau^2}.

    Parameters
    ----------
    eta : array_like
        Differences, in units of the noise's standard deviation. The density is infinite at zero.
    tau : array_like
        The global scale, which is positive. It broadcasts against ``eta``.

    Examples
    --------
    >>> import hsfusion as hf
    >>> hf.theory.horseshoe_density([0.0, 1.0, 10.0]).round(4)
    array([   inf, 0.1172, 0.0025])
    """
    log_x, log_tau = _log_ratio("eta", eta, tau)
    return np.exp(_LOG_C - log_tau + _log_scaled_e1(2 * log_x - math.log(2)))


def horseshoe_bounds(eta: ArrayLike, tau: ArrayLike = 1.0) -> tuple[Floats, Floats]:
    r"""The bounds of Carvalho, Polson and Scott (2010) on the density, as ``(lower, upper)``.

    .. math::

        \frac{c}{2\tau} \log\Bigl(1 + \frac{4\tau^2}{\eta^2}\Bigr) < p(\eta; \tau) <
        \frac{c}{\tau} \log\Bigl(1 + \frac{2\tau^2}{\eta^2}\Bigr), \qquad c = (2\pi^3)^{-1/2}.

    Far out in the tails all three agree to rounding error.

    Parameters
    ----------
    eta, tau : array_like
        As in :func:`horseshoe_density`.
    """
    log_x, log_tau = _log_ratio("eta", eta, tau)

    def bound(k: int) -> Floats:
        log_z = math.log(k) - 2 * log_x
        log_log = np.where(log_z < -_FAR, log_z, np.log(np.logaddexp(0, np.maximum(log_z, -_FAR))))
        return np.exp(_LOG_C + math.log(2 / k) - log_tau + log_log)

    return bound(4), bound(2)


def log_tail_mass(a: ArrayLike, tau: ArrayLike = 1.0) -> Floats:
    r"""The natural logarithm of :math:`P(|\eta| > a)` under the horseshoe.

    The tail is integrated directly, so it keeps its digits where one minus the central mass
    would be zero. With :math:`Z` standard normal,

    .. math:: P(|\eta| > a) = \frac{2}{\pi} E \arctan\frac{\tau |Z|}{a}.

    Parameters
    ----------
    a : array_like
        The threshold, zero or more, in units of the noise's standard deviation.
    tau : array_like
        The global scale, which is positive. It broadcasts against ``a``.

    Examples
    --------
    >>> import numpy as np, hsfusion as hf
    >>> print(f"{np.exp(hf.theory.log_tail_mass(1.0, tau=1e-20)):.3g}")
    5.08e-21
    """
    if np.any(_finite("a", a) < 0):
        raise ValueError("a must be zero or more.")
    log_x, _ = _log_ratio("a", a, tau)
    x = np.exp(np.minimum(log_x, _FAR))
    # In log(z) the integrand is smooth and vanishes at both ends: the trapezoid rule is exact
    # to rounding.
    nodes = np.exp(np.arange(-_FAR, 2.5, 0.125))
    weights = nodes * np.exp(-0.5 * nodes**2)
    angle = sum(w * np.arctan2(z, x) for z, w in zip(nodes, weights / weights.sum(), strict=True))
    # Further out, the mass is inversely proportional to x.
    return np.minimum(np.log(2 / math.pi * angle), 0) - np.maximum(log_x - _FAR, 0)


def contraction_rate(n: int, s0: int) -> float:
    r"""The rate :math:`\epsilon_n = \sqrt{s_0 \log n / n}`, in units of the noise.

    Parameters
    ----------
    n : int
        The number of points.
    s0 : int
        The number of jumps. Zero counts as one, since even a flat signal has a level to estimate.

    Examples
    --------
    >>> import hsfusion as hf
    >>> round(hf.theory.contraction_rate(100, 9), 3)
    0.644
    """
    n = count("n", n, 2)
    s0 = count("s0", s0, 0)
    if s0 >= n:
        raise ValueError(f"s0 must be less than n: {n} points cannot have {s0} jumps.")
    return math.sqrt(max(s0, 1) * math.log(n) / n)


def false_positives(theta: ArrayLike, sigma: ArrayLike, truth: ArrayLike) -> Ints:
    r"""For each draw, how many truly flat edges pass the threshold of the paper's theorem.

    An edge passes if :math:`|\theta_i - \theta_{i-1}| \ge \sigma \epsilon_n / n`. The threshold
    needs the true number of jumps, so this is for simulations; to find changes in data, use
    :meth:`hsfusion.Posterior.changepoints`.

    Parameters
    ----------
    theta : array_like, shape (..., n)
        Draws of a sequence's levels, such as ``post.theta``.
    sigma : array_like, shape (...)
        The noise's standard deviation in each draw, such as ``post.sigma``, or one number.
    truth : array_like, shape (n,)
        The true levels.

    Returns
    -------
    ndarray of int, shape (...)

    Raises
    ------
    ValueError
        If the levels are so large that rounding hides differences of the threshold's size.

    Examples
    --------
    >>> import hsfusion as hf
    >>> hf.theory.false_positives([[0, 0, 5, 5], [0, 5, 5, 5]], 1.0, truth=[0, 0, 5, 5])
    array([0, 1])
    """
    draws = _finite("theta", theta)
    noise = _positive("sigma", sigma)
    levels = _finite("truth", truth)
    n = levels.size
    if levels.ndim != 1 or n < 2 or draws.shape[-1:] != (n,):
        raise ValueError(
            f"theta has shape {draws.shape} and truth {levels.shape}: use (..., n) and (n,), "
            "with n at least 2."
        )
    if noise.shape not in ((), draws.shape[:-1]):
        raise ValueError(
            f"sigma must be one number or have shape {draws.shape[:-1]}, not {noise.shape}. "
            "If theta is thinned, thin sigma to match."
        )
    flat = np.diff(levels) == 0
    threshold = noise * contraction_rate(n, int(np.sum(~flat))) / n
    if np.any(100 * np.spacing(np.abs(draws).max(axis=-1)) > threshold):
        raise ValueError("The threshold is lost in the rounding of theta. Centre y and refit.")
    return np.sum((np.abs(np.diff(draws)) >= threshold[..., None]) & flat, axis=-1)


def _log_scaled_e1(log_u: Floats) -> Floats:
    """log(exp(u) E1(u)), whose two factors overflow and underflow beyond u = 700."""
    switch = math.log(500)
    u = np.exp(np.clip(log_u, -_FAR, switch))
    # Near zero, E1(u) is a constant minus log(u).
    near = np.log(np.exp(u) * exp1(u) + np.maximum(-_FAR - log_u, 0))
    inverse = np.exp(-np.clip(log_u, switch, _FAR))
    series = sum(math.factorial(k) * (-inverse) ** k for k in range(1, 8))
    return np.where(log_u < switch, near, np.log1p(series) - log_u)


def _log_ratio(name: str, value: ArrayLike, tau: ArrayLike) -> tuple[Floats, Floats]:
    """log(|value| / tau) and log(tau)."""
    size = np.abs(_finite(name, value))
    log_tau = np.log(_positive("tau", tau))
    try:
        np.broadcast_shapes(size.shape, log_tau.shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {size.shape} and tau {log_tau.shape}, which do not broadcast."
        ) from None
    with np.errstate(divide="ignore"):
        return np.log(size) - log_tau, log_tau


def _finite(name: str, value: ArrayLike) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be real numbers, not values of type {array.dtype}.")
    if np.ma.is_masked(value) or not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, with no missing values.")
    return array.astype(float, copy=False)


def _positive(name: str, value: ArrayLike) -> Floats:
    array = _finite(name, value)
    if np.any(array <= 0):
        raise ValueError(f"{name} must be positive, not {array.min()}.")
    return array
