"""The three ways of pairing observed frequencies with computed modes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.common.errors import InputError
from rubis.modes._comparison.observations import Observations
from rubis.modes._comparison.patterns import Family, align, families_of, unmarked_gaps

Columns = Mapping[str, Array]

# Where the visibility is unknown, as in GYRE's files, a mode is visible up to this degree. On a
# sphere with Eddington's limb darkening, the mean of P_l over the disk is 0.33 at l = 2, and 0.06
# or less above it.
_HIGHEST_VISIBLE_DEGREE = 2
# Among g modes of higher order than this, neighbours are under a tenth of a period apart.
_DENSE_ORDER = -10


@dataclass
class Matching:
    """For each observed mode, the row of its computed mode, or -1; and what to say about it."""

    rows: Index
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    families: list[Family | None] = field(default_factory=list)


def score(residual: Array, frequency: Array) -> float:
    """Rank a fit by equation (K11), which weighs its rms against the number of modes matched.

    `residual` is that of the matched modes, and `frequency` holds all the observed ones.
    """
    if not residual.size:
        return math.inf
    rms = max(math.sqrt(np.mean(residual**2)), np.spacing(frequency.max()))
    width = np.ptp(frequency) or frequency[0]
    return -residual.size / 2 * math.log1p((width / rms) ** 2 / (2 * math.pi * math.e))


def by_label(modes: Columns, observed: Observations) -> Matching:
    """Pair the modes that have the same l, n and m."""
    if observed.n is None or (observed.l is None and (observed.k is None or observed.m is None)):
        raise InputError("matching by label needs the observed n, with either l, or k and m")
    unknown = np.full(len(observed), np.nan)
    degree, m, k = (
        unknown if each is None else each for each in (observed.l, observed.m, observed.k)
    )
    # Where the list gives k and m in place of l, l is |m| + k, or |m| + |k| - 1 for an r mode.
    degree = np.where(np.isnan(degree), np.abs(m) + np.where(k < 0, -k - 1, k), degree)
    multiplets: dict[tuple[float, float], list[int]] = {}
    for row, label in enumerate(zip(modes["l"].tolist(), modes["n"].tolist(), strict=True)):
        multiplets.setdefault(label, []).append(row)
    model_m, is_r_mode = modes["m"].tolist(), (modes["k"] < 0).tolist()
    model_frequency = modes["frequency"].tolist()

    rows = np.full(len(observed), -1)
    labels = zip(degree.tolist(), observed.n.tolist(), m.tolist(), k.tolist(), strict=True)
    for place, (given_l, given_n, given_m, given_k) in enumerate(labels):
        candidates = multiplets.get((given_l, given_n), [])
        # An r mode has the same (l, n, m) as a retrograde g mode, and only k tells them apart.
        if not math.isnan(given_k):
            candidates = [row for row in candidates if is_r_mode[row] == (given_k < 0)]
        if not math.isnan(given_m) or len(candidates) > 1:
            wanted_m = 0 if math.isnan(given_m) else given_m
            candidates = [row for row in candidates if model_m[row] == wanted_m]
        # If both are left, the g mode is taken. Its signed frequency is the higher of the two.
        rows[place] = max(candidates, key=lambda row: model_frequency[row], default=-1)

    matched = rows[rows >= 0]
    taken, counts = np.unique(matched, return_counts=True)
    if (counts > 1).any():
        row = taken[counts.argmax()]
        raise InputError(
            f"{counts.max()} observed modes have the label l = {modes['l'][row]:g}, n = "
            f"{modes['n'][row]:g}: give each its m or, if they are mixed modes, match them to the "
            "nearest mode of their degree (match='nearest')"
        )
    matching = Matching(rows, ["the modes were matched by label"])
    if (assumed := np.isnan(m) & (rows >= 0)).any():
        used = " or ".join(f"{each:g}" for each in np.unique(modes["m"][rows[assumed]]))
        matching.notes.append(f"where the list gives no m, the mode with m = {used} was taken")
    if missing := len(observed) - matched.size:
        matching.warnings.append(
            f"{missing} of the {len(observed)} observed modes are unmatched, since no computed "
            "mode has their label (n is negative for g modes, and a missing m stands for 0)"
        )
    return matching


def as_patterns(modes: Columns, observed: Observations) -> Matching:
    """Pair each observed pattern with consecutive orders of the family that fits it best."""
    if not (families := families_of(modes)):
        raise InputError(
            "a pattern is matched to the consecutive orders of a family, and these modes form "
            "none: ask for them by label, as in k=0,m=1,n=-80:-10"
        )
    frequency, patterns = observed.frequency, observed._patterns
    fits = []
    for number, pattern in enumerate(patterns):
        of_pattern = frequency[pattern.members]
        for family in families:
            if _agrees_with_labels(family, observed, pattern.members):
                rows = align(pattern, frequency, family)
                residual = (of_pattern - np.abs(modes["frequency"][rows]))[rows >= 0]
                if residual.size:
                    fits.append((score(residual, of_pattern), number, family, rows))

    matching = Matching(np.full(len(observed), -1), families=[None] * len(patterns))
    # The best fit is served first, and no computed mode explains two observed ones.
    for _, number, family, rows in sorted(fits, key=lambda fit: fit[0]):
        if matching.families[number] is None and not np.isin(rows[rows >= 0], matching.rows).any():
            matching.families[number] = family
            matching.rows[patterns[number].members] = rows
    for number, (pattern, best) in enumerate(zip(patterns, matching.families, strict=True), 1):
        rows = matching.rows[pattern.members]
        if best:
            label = f"l = {best.degree:g}" if best.k is None else f"k = {best.k}"
            matching.notes.append(
                f"pattern {number} was matched to consecutive orders of {label}, m = {best.m}"
                + (f", across {len(pattern.gaps)} gap(s)" if pattern.gaps else "")
            )
        if missing := (rows < 0).sum():
            cause = (
                "their radial orders were not computed: ask for more orders"
                if best
                else "no computed family fits them, has their labels, and is not taken by another "
                "pattern: ask for more orders, or for another family"
            )
            matching.warnings.append(
                f"{missing} of the {rows.size} modes of pattern {number} are unmatched, since "
                + cause
            )
    if wide := list(unmarked_gaps(patterns, frequency)):
        matching.warnings.append(
            f"the spacing at the period {wide[0] / 86400:.6g} d is far wider than its neighbours, "
            "but was taken as one radial order: if a mode is missing there, mark the gap"
        )
    return matching


def to_nearest(modes: Columns, observed: Observations, min_visibility: float) -> Matching:
    """Pair each observed mode with the nearest visible mode whose l and m agree with its own."""
    frequency = np.abs(modes["frequency"])
    degree = np.where(np.isnan(modes["l"]), modes["dominant_degree"], modes["l"])
    is_visible = np.where(
        np.isnan(modes["visibility"]),
        np.isnan(degree) | (degree <= _HIGHEST_VISIBLE_DEGREE),
        modes["visibility"] >= min_visibility,
    ) & ~np.isnan(frequency)
    allowed = np.tile(is_visible, (len(observed), 1))
    if observed.l is not None:  # a degree that was observed is visible, whatever we compute
        has_degree = ~np.isnan(observed.l)
        allowed[has_degree] = (observed.l[has_degree, None] == degree) & ~np.isnan(frequency)
    if observed.m is not None:
        allowed &= np.isnan(observed.m[:, None]) | (observed.m[:, None] == modes["m"])

    without_candidate = int((~allowed.any(axis=1)).sum())
    # A peak beyond the computed range has a nearest mode too, which means nothing. The range is
    # taken to reach past its ends by half its widest spacing, which a single mode does not define.
    candidates = np.unique(frequency[allowed.any(axis=0)])
    if candidates.size > 1:
        reach = np.diff(candidates).max() / 2
        outside = np.abs(observed.frequency - np.clip(observed.frequency, *candidates[[0, -1]]))
        allowed[outside > reach] = False
    distance = np.where(allowed, np.abs(observed.frequency[:, None] - frequency), np.inf)
    nearest, least = distance.argmin(axis=1), distance.min(axis=1)
    # Where several peaks have the same nearest mode, the closest of them keeps it.
    by_distance = np.argsort(least, kind="stable")[: np.isfinite(least).sum()]
    closest = by_distance[np.unique(nearest[by_distance], return_index=True)[1]]
    rows = np.full(len(observed), -1)
    rows[closest] = nearest[closest]

    labels = " and ".join(name for name in "lm" if getattr(observed, name) is not None)
    matching = Matching(rows)
    matching.notes.append(
        f"each frequency was matched to the nearest of {allowed.any(axis=0).sum()} visible modes"
        + (f", among those of its own {labels}" if labels else "")
    )
    if without_candidate:
        matching.notes.append(
            f"{without_candidate} observed modes have no computed mode that is visible, or that "
            "has their labels"
        )
    if outside_range := len(observed) - by_distance.size - without_candidate:
        matching.notes.append(
            f"{outside_range} observed modes lie outside the computed range of frequencies"
        )
    if outdone := by_distance.size - closest.size:
        matching.notes.append(f"{outdone} observed modes lost their nearest mode to a closer one")
    if (modes["n"][rows[closest]] < _DENSE_ORDER).sum() > closest.size / 2:
        matching.warnings.append(
            "g modes of high order are so dense that any frequency has one nearby, so this rms "
            "says little about the model: list the modes of a period-spacing pattern, and match "
            "them as consecutive orders (match='pattern')"
        )
    return matching


def _agrees_with_labels(family: Family, observed: Observations, members: Index) -> bool:
    """Tell whether a family has the l, m and k that the members of a pattern are given, if any."""
    k = math.nan if family.k is None else family.k
    pairs = (observed.l, family.degree), (observed.m, family.m), (observed.k, k)
    # Unlike !=, this test is false for NaN, so an unknown label contradicts nothing.
    return not any(
        (np.abs(given[members] - label) > 0).any() for given, label in pairs if given is not None
    )
