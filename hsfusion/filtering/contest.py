"""Which models are fitted to a series, and from where their climbs start.

The likelihood has rival peaks: many jumps or correlated noise, stairs or a curve. And a climb costs
several passes, while one pass can scout sixteen places. So we scout widely, and climb only where
there is hope. The numbered steps are those of the book's chapter "Choosing by evidence".
"""

import math
from collections.abc import Iterable

import numpy as np

from .._compile import Floats
from .._crew import Crew
from .._lanes import LANES
from .ladder import log_densities
from .laws import Law, Parts
from .search import Peak, Point, Space, Target, climb

#: A start is climbed if it trails the best start by less than so much, and so much for each point.
WIDE, WIDE_A_POINT = 8.0, 0.03
NARROW = 2.5  #: and a variant of the leader if it trails that by less than this
HIGHER = 1.0  #: and, if that model has a peak already, if it stands so much higher than that
CLOSE = 4.0  #: a rival that trails by less is fitted again with the leader's noise
CROWD, FAINT = 5, 1.2  #: so many jumps, with a log floor under this, may be something else
APART = 500  #: points; jumps that are farther apart on average are no crowd
NOISE = "outliers", "tails", "creep", "bursts"  #: the parts that say what kind of noise it is
#: A long series is first searched in an excerpt, which has so many points or one in so many.
LONG, EXCERPT, SHARE = 4000, 1200, 8
PEAKS = 3  #: of the excerpt's, which then serve as starts

Start = tuple[Parts, Point]
Family = tuple[Parts, list[Point]]  #: starts of which only the best is climbed


def noise_of(parts: Parts) -> dict[str, bool]:
    """The parts that say what kind of noise it is."""
    return {name: getattr(parts, name) for name in NOISE}


def contest(target: Target, held: dict[str, bool], crew: Crew) -> list[Peak]:
    """The peaks of the models that have the likeliest kind of noise, the best first.

    ``held`` switches some parts on or off, and ``changing`` there asks for either kind of that.
    """
    field, n = _Field(target, held, crew), target.series.y.size
    # 1. Scout a few starts for each way of reading the series, and an excerpt's peaks if it is
    # long. Climb the best, and then its rivals. If it needs no rough noise, nor do they.
    families = _readings(target)
    if n > LONG:
        excerpt = target._replace(series=target.series.excerpt(max(n // SHARE, EXCERPT)))
        families += [(x.parts, [x.point]) for x in contest(excerpt, held, crew)[:PEAKS]]
    starts = field.scout(families)
    parts, point = starts[0][1]
    noises = [(x, [point]) for x in (parts, _plainer(parts)[-1])]
    field.climb(start for _, start in field.scout(noises, fresh=True)[:1])
    field.calm()
    bar = starts[0][0] - WIDE - WIDE_A_POINT * min(n, EXCERPT)
    rivals = [(x, [point]) for height, (x, point) in starts[1:] if height > bar]
    if not (field.leader.parts.changing or field.leader.parts.tails):
        rivals = [(_plainer(x)[-1], points) for x, points in rivals]
    field.climb_all(rivals, fresh=n > LONG)

    # 2. Scout the leader with a part more or less, until none of those takes the lead.
    leader = None
    while leader is not field.leader:
        field.calm()
        leader = field.leader
        field.climb_all(_instead(leader), fresh=True)
        if field.leader is not leader:
            continue
        hopeful = [
            (parts, point)
            for height, (parts, point) in field.scout(_variants(leader))
            if height > max(leader.standing - NARROW, field.standing(parts) + HIGHER)
        ]
        noise = [x for x in hopeful if noise_of(x[0]) != noise_of(leader.parts)][:1]
        field.climb(noise)
        if field.leader is leader:
            field.climb(x for x in hopeful if x not in noise)

    # 3. Give each close rival the leader's noise.
    again: dict[Parts, Point] = {}
    for peak in field.ranked():
        parts = peak.parts._replace(**noise_of(leader.parts))
        best = next(x for x in field.ranked() if noise_of(x.parts) == noise_of(peak.parts))
        if parts not in field.peaks and peak.score > best.score - CLOSE:
            again.setdefault(parts, leader.point | peak.point)
    field.climb(again.items())
    return [x for x in field.ranked() if noise_of(x.parts) == noise_of(field.leader.parts)]


class _Field:
    """The highest peak so far of each model."""

    def __init__(self, target: Target, held: dict[str, bool], crew: Crew) -> None:
        self.target, self.crew = target, crew
        self.held = {name: on for name, on in held.items() if name in Parts._fields}
        self.changing = held.get("changing", False)
        self.peaks: dict[Parts, Peak] = {}

    def ranked(self) -> list[Peak]:
        return sorted(self.peaks.values(), key=lambda x: -x.score)

    @property
    def leader(self) -> Peak:
        return self.ranked()[0]

    def standing(self, parts: Parts) -> float:
        return self.peaks[parts].standing if parts in self.peaks else -math.inf

    def climb(self, starts: Iterable[Start]) -> None:
        rival = self.leader.score if self.peaks else -math.inf
        jobs = [(Space(self.target, parts), point, rival) for parts, point in starts]
        for peak in self.crew.map(lambda job: climb(*job), jobs):
            if peak.score >= self.peaks.get(peak.parts, peak).score:
                self.peaks[peak.parts] = peak

    def climb_all(self, families: list[Family], fresh: bool) -> None:
        """From the first start of each that is allowed."""
        self.climb((parts, points[0]) for parts, points in self.allowed(families, fresh))

    def calm(self) -> None:
        """Try the leader with steady noise. Where the size may change, its parameter is no guide
        to a steady one, so a scout would not do."""
        parts, point = self.leader.parts, self.leader.point
        steady = [(x, [point]) for x in _plainer(parts) if parts.changing and not x.changing]
        self.climb_all(steady, fresh=True)

    def allowed(self, families: list[Family], fresh: bool) -> list[Family]:
        """With the parts that the options hold. ``fresh`` ones are of models without a peak."""
        found, seen = [], set(self.peaks) if fresh else set()
        for wanted, points in families:
            parts = wanted._replace(**self.held)
            parts = parts._replace(trend=parts.trend and parts.drift)
            if (parts.changing or not self.changing) and parts not in seen:
                found.append((parts, points))
                seen |= {parts} if fresh else set()
        return found

    def scout(self, families: list[Family], fresh: bool = False) -> list[tuple[float, Start]]:
        """The best start of each family that is allowed, with its standing, the best first."""
        allowed = [(Space(self.target, x), points) for x, points in self.allowed(families, fresh)]
        if not allowed:
            return []
        places = [np.column_stack([space.place(x) for x in points]) for space, points in allowed]
        laws = np.hstack([space.law(x) for (space, _), x in zip(allowed, places, strict=True)])
        parts_of = [space.parts for space, points in allowed for _ in points]

        def likelihoods(lanes: range) -> Floats:
            law = Law(*laws[:, np.resize(lanes, LANES)])
            every = Parts(*np.any([parts_of[k] for k in lanes], axis=0).tolist())
            scores = log_densities(self.target.series, law, every, 1, self.target.tick)
            return scores.sum(axis=0)[: len(lanes)]

        batches = [range(len(parts_of))[k : k + LANES] for k in range(0, len(parts_of), LANES)]
        heights = np.concatenate(self.crew.map(likelihoods, batches))
        best = []
        for (space, points), x in zip(allowed, places, strict=True):
            own, heights = heights[: len(points)] + space.log_prior(x), heights[len(points) :]
            start = space.parts, points[own.argmax()]
            best.append((own.max() - space.parts.cost, start))
        return sorted(best, key=lambda x: -x[0])


def _plainer(parts: Parts) -> list[Parts]:
    """The model as it is, and without its tails, its changing size, or both."""
    steady = parts._replace(creep=False, bursts=False)
    return [x._replace(tails=tails) for x in (parts, steady) for tails in (parts.tails, False)]


def _readings(target: Target) -> list[Family]:
    """Starts that lie far apart. All allow for rough noise, lest that pass for jumps."""
    y, log_n = target.series.y, math.log(target.extent)
    size, about_line = _log_size(y, 1), _log_size(y, 2)
    if target.series.counts.size:  # only what their own law leaves
        own = np.median(1 / target.series.w)
        size, about_line = (math.log(max(math.exp(x) - own, 0.15)) for x in (size, about_line))
    usual = {"size": size, "jumps": 1.0, "outliers": -1.0, "tail": -4.0, "creep": -1.0}
    few = [usual, usual | {"jumps": 2.5, "outliers": log_n - 5}, usual | {"gradual": 1.0}]
    if not target.series.counts.size:  # a steep start hides the noise, which the end then shows
        few += [usual | {"gradual": 3.0, "size": _log_size(y[::-1], 1)}]

    regular = {"size": size - 0.3, "rest": 0.0, "spread": -3.5, "any_size": -2.0, "outliers": -4.0}
    habits = {"back": 2.0}, {"onward": 1.5, "back": -3.0}
    paces = [{"jumps": log_n - gap} for gap in (1, 2.5)]
    large = math.log1p(np.quantile(abs(np.diff(y, prepend=y[0])), 0.85) / math.exp(size / 2 - 0.3))
    paces += [{"jumps": log_n - 0.5, "size": size - 0.6, "floor": large - 0.15, "rest": 2.5}]
    many = [usual | regular | habit | pace for habit in habits for pace in paces]
    many += [usual | {"jumps": log_n - 2, "rest": 2.5, "floor": 1.6, "outliers": -3.0}]
    many += [usual | {"size": size - 0.3, "jumps": log_n - 2.5, "rest": -4.0, "any_size": 1.0}]

    brief = usual | {"size": size - 0.3, "jumps": 2.2, "rest": -5.0, "back": 1.0, "outliers": -3.0}
    pulses = [brief | {"floor": floor, "brief": -1.0} for floor in (1.2, 1.8)]

    # Neighbours show less of a shock than of white noise.
    shocks = (-0.5, -0.6), (0.5, 0.35), (1.0, 0.55), (2.2, 0.65)
    correlated = [usual | {"size": size + x, "phi": phi, "shock": 3.0} for phi, x in shocks]
    correlated += [usual | {"size": size + 0.1, "phi": 1.3, "shock": -1.0}]
    walks = (-4.0, 0.0), (-2.0, 0.05), (0.0, 0.3), (3.0, 0.65)
    drifting = [usual | {"size": size + x, "drift": drift} for drift, x in walks]

    rise = np.median(np.diff(y[:10], prepend=y[0])) - target.series.rise
    smooth = usual | {
        "size": about_line,
        "slope": math.log(math.exp(about_line) / target.extent + rise**2),
    }
    smooth |= {"jumps": 0.0}
    turning = [smooth | {"drift": -6.0, "turn": about_line - x} for x in (1, 5, 9, 13)]
    turning += [smooth | {"size": size + 0.65, "drift": 3.0, "turn": -x} for x in (4, 12)]
    quiet = min(_log_size(y, 2), _log_size(y[::-1], 2))
    steep = smooth | {"size": quiet, "drift": -6.0, "turn": quiet - 9}
    turning += [steep | {"growth": x} for x in (-7.0, -4.0)]
    kinks = [about_line - x for x in (-1, 2, 6, 10)]
    bent = [
        smooth | {"kink": x, "slope": np.logaddexp(smooth["slope"], x), "bends": bends}
        for x in kinks
        for bends in (0.7, 2.0)
    ]

    steps = Parts(outliers=True, tails=True, creep=True)
    return [
        (steps, few),
        (steps._replace(tails=False), many),
        (steps._replace(tails=False), pulses),
        (steps._replace(correlated=True), correlated),
        (steps._replace(drift=True), drifting),
        (steps._replace(drift=True, trend=True), turning),
        (steps._replace(bends=True), bent),
    ]


def _instead(leader: Peak) -> list[Family]:
    """A trend in place of a crowd of bends, or else drift or slow noise in place of a crowd of
    faint jumps. Those peaks are too far to scout."""
    parts, point, jumps = leader.parts, leader.point, leader.jumps
    extent = leader.space.target.extent
    if parts.bends and point["bends"] > math.log(CROWD):
        turn = point["kink"] + point["bends"] - math.log(extent)
        smooth = parts._replace(bends=False, drift=True, trend=True)
        return [(smooth, [point | {"turn": turn, "drift": -6.0}])]
    if jumps < max(CROWD, extent / APART) or point["floor"] > FAINT:
        return []
    step = math.log(jumps / extent) + 2 * point["floor"]  # its log variance
    few = point | {"jumps": 1.0, "floor": 1.6}
    return [
        (parts._replace(drift=True), [few | {"drift": step}]),
        (parts._replace(correlated=True), [few | {"shock": step + 1, "phi": 1.5}]),
    ]


def _variants(leader: Peak) -> list[Family]:
    """The leader's peak with a part taken off, or added in a few sizes."""
    parts, point, log_n = leader.parts, leader.point, math.log(leader.space.target.extent)
    fewer = {
        "jumps": point["jumps"] - 1,
        "floor": point["floor"] + 0.5,
    }  # the part may take their place
    burst = {"bursts": 0.5, "jumps": 0.0, "brief": -1.5, "outliers": -1.0}  # in place of pulses
    slow = np.linspace(5 - 2 * log_n, -2.0, 3)
    waves = (2.0, 0.15), (2.0, -0.15), (-1.0, 0.7), (-3.0, 1.7)
    sizes: dict[str, list[Point]] = {
        "drift": [{"drift": x} for x in slow] + [fewer | {"drift": x} for x in (slow[1], -4.0)],
        "correlated": [{"shock": shock, "phi": phi} for shock, phi in waves]
        + [fewer | {"shock": -2.5, "phi": 1.3}],
        "trend": [{"slope": -log_n, "turn": -k * log_n} for k in (2, 3)] * parts.drift,
        "tails": [{"tail": -2.5}, {"tail": -1.0}],
        "creep": [{"creep": -1.0}, {"creep": 2.0}],
        "bursts": [{"bursts": 0.5}, burst],
    }
    changes = [
        ({name: not getattr(parts, name)}, [{}] if getattr(parts, name) else own)
        for name, own in sizes.items()
    ]
    changes += [({"creep": False, "bursts": True}, sizes["bursts"])] * parts.creep
    return [(parts._replace(**x), [point | own for own in some]) for x, some in changes if some]


def _log_size(y: Floats, order: int) -> float:
    """A guess at the noise's log variance at the start, from differences of this order."""
    if y.size < order + 3:
        return 0.0
    steps = np.diff(y, order)
    apart = abs(steps - np.median(steps)) / (0.6745 * math.comb(2 * order, order) ** 0.5)
    early, whole = (np.median(x) or 0.3 for x in (apart[: max(y.size // 10, 15)], apart))
    return 2 * math.log(whole if 0.5 < early / whole < 2 else early)
