"""How much of theta to keep, and whether a fit can be held at all."""

FEWEST_KEPT = 25  #: draws of each chain, whatever the budget
COARSE = 400  #: thinned to fewer draws than this, theta gives only coarse results
MOST_DRAWS = 1000  #: that vote on changes; enough to give a probability to within about 0.015
BYTES_A_SEGMENT = 80  #: of a draw that is kept as its steps, while the draws are gathered
BYTES_A_JUMP = 120  #: likewise, of a draw that also votes on changes
BYTES_A_POINT = 3600  #: that each thread of the filter works on while it draws levels
MOST_GB = 8.0  #: a fit that needs more is refused, unless the user's budget is over half of this


def thinning(n: int, links: int, chains: int, draws: int, stored_gb: float, jumps: int = 0) -> int:
    """The stride at which theta is stored, on ``n`` points joined by a graph's ``links``, beside
    so many ``jumps`` of each draw."""
    room = max(1, int(stored_gb * 1e9) // (chains * (8 * n + BYTES_A_JUMP * jumps)))
    stride = max(1, min(-(-draws // room), draws // FEWEST_KEPT))
    kept = -(-draws // stride)
    working = 12 * n + (20 * n + 10 * links) * (links > 0) + 2 * draws + 1000
    needed = 8 * chains * (kept * n + working)
    allowed = max(MOST_GB, 2 * stored_gb)
    if needed > allowed * 1e9:
        raise ValueError(
            f"{chains:,} chains of {draws:,} draws on {n:,} points need {-(-needed // 10**9):,} "
            f"GB, over the limit of {allowed:g} GB. Use fewer chains or draws, change stored_gb, "
            "or fit y in parts."
        )
    return stride


def check_columns(n: int, columns: int) -> None:
    """Refuse a linear part that cannot be held, with the few copies that its first guess needs."""
    if 32 * n * columns > MOST_GB * 1e9:
        raise ValueError(
            f"{columns:,} columns of seasons and covariates on {n:,} points need too much memory. "
            "Fit y in parts or as averages over time, or pass season=False."
        )


def check_filter(n: int) -> None:
    """Refuse a series whose every point the filter must read, if it could not draw their levels."""
    if BYTES_A_POINT * n > MOST_GB * 1e9:
        raise ValueError(
            f"{n:,} points that are not plain steps in white noise need too much memory. Fit y in "
            "parts, or as averages over time."
        )


def holds_steps(segments: int, draws: int, stored_gb: float) -> bool:
    """Whether step functions of about so many segments can all be kept as their steps."""
    return BYTES_A_SEGMENT * (segments + 3) * draws <= stored_gb * 1e9
