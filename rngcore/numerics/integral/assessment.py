"""Judges panels of a formula, by interval bounds and by samples, and says which to cut."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rngcore.arrays import EPSILON, Booleans, Floats, Integers
from rngcore.expression.enclosure import Enclosure
from rngcore.expression.intervals import enclose
from rngcore.expression.log_scale import evaluate_wide
from rngcore.expression.tree import Node
from rngcore.expression.wide import Wide
from rngcore.numerics.integral import faults
from rngcore.numerics.integral.panels import (
    FLAT,
    NODES,
    PROBE,
    Panels,
    binades,
    doubles_between,
    fit,
    flat_panels,
    joined,
    log_sum,
)

# As shares of the whole mass, on the log scale.
NEGLIGIBLE = math.log(1e-20)
_FIT_ERROR = math.log(1e-17)
_ROUGH_ERROR = math.log(1e-16)

_OWN_FIT_ERROR = math.log(5e-14)  # as a share of the panel's mass
_NOISY = math.log(1e-9)
_MOSTLY_NOISE = math.log(1e-3)
_WIDEST_SAMPLED = 1.3  # binades
_RESOLVED_LOG_RANGE = 30.0


@dataclass(frozen=True, eq=False)
class Chart:
    """A formula in the distance d from `anchor`, for d from `low` to `high`."""

    tree: Node
    anchor: float
    low: float
    high: float
    support: tuple[float, float]


class Verdict(NamedTuple):
    panels: Panels
    pieces: Integers
    """Into how many to cut each panel; 0 where cutting cannot help."""
    log_worth: Floats
    """Cutting is worth while only if the whole mass is less than this."""
    rough: Booleans
    """The samples could not follow the formula."""

    def where(self, chosen: Integers) -> "Verdict":
        return Verdict(self.panels.where(chosen), *(column[chosen] for column in self[1:]))

    def joined(self, other: "Verdict") -> "Verdict":
        columns = (np.concatenate(pair) for pair in zip(self[1:], other[1:], strict=True))
        return Verdict(joined([self.panels, other.panels]), *columns)


def assess(chart: Chart, lows: Floats, highs: Floats, log_least: float) -> tuple[Verdict, float]:
    """`log_least` is a lower bound on the whole mass, and comes back improved."""
    bounds, probe = _enclosures(chart, lows, highs)
    log_widths = np.log(highs - lows)
    log_floors = np.where(bounds.low.is_positive, bounds.low.log, -np.inf) + log_widths
    if (log_floors == np.inf).any():
        place = lows[log_floors == np.inf]
        towards = chart.high if place[-1] > 0 else chart.low
        raise faults.not_integrable(towards if math.isinf(towards) else chart.anchor + faults.plainest(place))
    log_least = max(log_least, log_sum(log_floors))
    log_bounds = np.where(np.isnan(bounds.log_most), -np.inf, bounds.log_most) + log_widths
    panels = flat_panels(chart.anchor, lows, highs, log_floors.copy(), log_bounds)
    spans = binades(lows, highs)
    pieces, log_worth = np.clip(np.rint(spans), 2, 64).astype(np.int64), log_bounds - NEGLIGIBLE
    verdict = Verdict(panels, pieces, log_worth, np.zeros(len(lows), bool))

    rows = np.flatnonzero((spans <= _WIDEST_SAMPLED) & (log_worth > log_least))
    if rows.size:
        sampled, log_sure = _sample(chart, panels.where(rows), _columns(bounds, rows), _columns(probe, rows))
        for column, new in zip((*panels, *verdict[1:]), (*sampled.panels, *sampled[1:]), strict=True):
            column[rows] = new
        log_least = max(log_least, log_sure)
    pieces[doubles_between(lows, highs) < 2] = 0
    return verdict, log_least


def _columns(enclosure: Enclosure, chosen: Integers | slice) -> Enclosure:
    return Enclosure(enclosure.ends.at((slice(None), chosen)), *(flag[chosen] for flag in enclosure[1:]))


def _enclosures(chart: Chart, lows: Floats, highs: Floats) -> tuple[Enclosure, Enclosure]:
    """Over each panel, and over one rounded point of it, which shows the noise."""
    points = lows + PROBE * (highs - lows)
    blur = EPSILON * np.abs(points)
    both = enclose(chart.tree, np.concatenate([lows, points - blur]), np.concatenate([highs, points + blur]))
    probe = _columns(both, slice(len(lows), None))
    _refuse_faults(chart, points, probe)
    return _columns(both, slice(len(lows))), probe


def _refuse_faults(chart: Chart, points: Floats, values: Enclosure) -> None:
    """Only what rounding cannot explain counts."""
    for found, fault in (
        (np.isnan(values.log_most), faults.undefined),
        (values.high.is_negative, faults.negative),
    ):
        if found.any() and (found := found & ~faults.near_an_end(chart.anchor + points, chart.support)).any():
            raise fault(faults.plainest(chart.anchor + points[found]))


def _log_values(chart: Chart, lows: Floats, highs: Floats) -> Floats:
    nodes = lows[:, None] + (highs - lows)[:, None] * NODES
    logs = np.log(np.abs(nodes))
    if (tiny := np.abs(lows) < 1e-300).any():  # too few doubles lie here, but their logs can be placed
        logs[tiny] = np.log(np.abs(lows[tiny, None])) + np.log1p(((highs - lows) / lows)[tiny, None] * NODES)
    values = evaluate_wide(chart.tree, Wide(nodes, logs))
    if (suspect := np.isnan(values.log) | values.is_negative).any():
        points = nodes[suspect]
        blur = EPSILON * np.abs(points)
        _refuse_faults(chart, points, enclose(chart.tree, points - blur, points + blur))
    return np.where(values.is_positive & (values.log < np.inf), values.log, -np.inf)


def _sample(chart: Chart, panels: Panels, bounds: Enclosure, probe: Enclosure) -> tuple[Verdict, float]:
    logs, log_widths = _log_values(chart, panels.lows, panels.highs), np.log(panels.highs - panels.lows)
    top, bottom = logs.max(axis=1), logs.min(axis=1)
    means, misfits, shapes = fit(np.exp(logs - np.where(top > -np.inf, top, 0)[:, None]))
    log_masses, log_misfits = top + np.log(means) + log_widths, top + np.log(misfits) + log_widths

    noise = np.where(
        np.isnan(probe.log_most),
        -np.inf,
        np.nan_to_num(probe.log_width, nan=np.inf, posinf=np.inf, neginf=-np.inf),
    )
    log_blur = np.nan_to_num(probe.log_most - probe.log_least, nan=0.0, posinf=np.inf)  # noise of the log
    relative_noise = np.nan_to_num(noise - probe.log_most, nan=-np.inf)
    relative_noise[noise == np.inf] = 0
    log_range = top - bottom
    steep = bounds.log_smooth & (log_range > _RESOLVED_LOG_RANGE + 8 * log_blur)
    resolved = bounds.smooth | (bounds.log_smooth & ~steep)

    # Where samples cannot be trusted, the mass may be anything between the bounds.
    log_gaps = np.where(np.isnan(bounds.log_most), -np.inf, np.fmin(bounds.log_width, np.inf)) + log_widths
    log_ceilings = np.where(steep & (log_range < np.inf), top + log_range / 4 + log_blur + log_widths, np.inf)
    log_doubts = np.minimum(log_gaps, log_ceilings)
    drowned = relative_noise > _MOSTLY_NOISE
    log_errors = np.where(
        resolved, np.where(drowned, np.maximum(log_misfits, noise + log_widths), log_misfits), log_doubts
    )

    log_noise = np.maximum(noise + log_widths, relative_noise + log_masses)
    converged = resolved & ((log_misfits <= np.maximum(log_masses + _OWN_FIT_ERROR, log_noise)) | drowned)
    at_noise = ~resolved & ~steep & (log_gaps <= noise + log_widths + math.log(4))
    pieces = np.where(converged | at_noise, 0, np.where(resolved, 4, 16))
    log_worth = log_errors - np.where(resolved, _FIT_ERROR, np.where(steep, NEGLIGIBLE, _ROUGH_ERROR))

    # A smooth curve that comes near zero may dip below it between the samples.
    dips = resolved & bounds.low.is_negative & (log_range > 3) & ~drowned
    log_dips = np.where(dips, bounds.low.log + log_widths - _OWN_FIT_ERROR, -np.inf)
    log_worth = np.maximum(np.where(converged, -np.inf, log_worth), log_dips)
    pieces[dips & (pieces == 0)] = 8

    sure = np.where(
        resolved & (log_misfits < log_masses - 5), log_masses - 0.01, bottom - log_range / 4 + log_widths
    )
    sure = np.where((resolved | steep) & (bottom > -np.inf), sure - log_blur, -np.inf)
    fitted = panels._replace(
        log_masses=np.where(resolved, log_masses, np.minimum(log_masses, panels.log_errors)),
        log_errors=log_errors,
        shapes=np.where((resolved & ~drowned)[:, None], shapes, FLAT),
        noisy=(relative_noise > _NOISY) & (resolved | at_noise),
    )
    return Verdict(fitted, pieces, log_worth, ~resolved & ~steep), log_sum(sure)
