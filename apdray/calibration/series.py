"""Means of series whose values are correlated in time. NaN marks a gap."""

import numpy as np

from apdray.model.checks import Floats, Ints

_SPELL_DAYS = 7
_PRIOR_DAYS = 28  # a record of this length counts as much as the belief in `_SPELL_DAYS`
_FOLDS = 7


def correlation_time(series: Floats, per_day: int) -> float:
    """How many values of `series` are worth one independent value, for estimating its mean.

    Geyer's initial positive sequence ("Practical Markov chain Monte Carlo", 1992), on sums over
    days, because errors that return at the same hour would end the sequence too early.
    """
    there = np.isfinite(series)
    if there.sum() < 2 or np.ptp(series[there]) == 0:
        return 1.0
    centred = np.where(there, series - series[there].mean(), 0.0)
    days = np.add.reduceat(centred, np.arange(0, len(series), per_day))
    products = np.fft.irfft(np.abs(np.fft.rfft(days, 2 * len(days))) ** 2)[: len(days)]
    total, lags = products[0], 0
    if len(days) > 1 and products[1] > 0:
        total, lags = total + 2 * products[1], 1
        while lags + 2 < len(days) and (pair := products[lags + 1 : lags + 3].sum()) > 0:
            total, lags = total + 2 * pair, lags + 2
    # Centring took this share of the sum away, which matters in a record of a few weeks.
    lost = min((2 * lags + 1) / len(days), 0.6)
    return float(np.clip(total / (1 - lost) / np.mean(centred[there] ** 2) / there.sum(), 1, None))


def variance_of_mean(series: Floats, per_day: int) -> float:
    """The squared standard error of the mean of `series`."""
    values = series[np.isfinite(series)]
    return float(values.var() * correlation_time(series, per_day) / len(values))


def doubts(series: Floats, per_day: int) -> tuple[float, float]:
    """What a finite record adds to the variance of a new value, and its degrees of freedom.

    From n spells of variance v, the mean is off by v/n and the variance seen is short by as much.
    The degrees of freedom are Satterthwaite's; squares forget twice as fast as values.
    """
    slow, spells = _slow_part(series, per_day)
    added = max(variance_of_mean(series, per_day), 2 * slow / max(spells - 1, 1))
    worth = np.isfinite(series).sum() / correlation_time(series**2, per_day)
    share = slow / np.nanvar(series) if slow else 0.0
    return added, float(1 / max(1 / worth, share**2 / (2 * spells)))


def _slow_part(series: Floats, per_day: int) -> tuple[float, float]:
    """The variance of the part of `series` that lasts all day, and how many spells of it were seen.

    Weather lasts for days, which a record of a few weeks cannot show: it looks calm until the
    first cold snap. So a spell is taken to last a week, until a longer record says otherwise.
    """
    table = np.pad(series, (0, -len(series) % per_day), constant_values=np.nan).reshape(-1, per_day)
    counts = np.isfinite(table).sum(axis=1)
    means = np.nansum(table, axis=1) / np.where(counts > 0, counts, np.nan)
    days, count = int((counts > 0).sum()), counts.sum()
    within = np.nansum((table - means[:, None]) ** 2) / max(count - days, 1)
    between = np.nansum(counts * (means - np.nanmean(series)) ** 2) / count
    seen = correlation_time(means, 1)
    spell = max(seen, (days * seen + _PRIOR_DAYS * _SPELL_DAYS) / (days + _PRIOR_DAYS))
    return max(float(between - within * days / count), 0.0), days / spell


def shrunk(value: float, variance: float) -> float:
    """`value` drawn towards 0, all the way if it is within one standard error of it."""
    return value - variance / value if value**2 > variance else 0.0


def hourly_means(series: Floats, hours: Ints, bins: int, per_day: int) -> Floats:
    """The mean of `series` in each hour, drawn towards the overall mean as far as noise allows."""
    overall = float(np.nanmean(series))
    means, noise = np.full(bins, np.nan), np.full(bins, np.nan)
    for hour in range(bins):
        values = series[hours == hour]
        if np.isfinite(values).sum() > 1:
            means[hour] = np.nanmean(values)
            noise[hour] = variance_of_mean(values, max(per_day // bins, 1))
    if np.isfinite(means).sum() < 2 or (signal := np.nanvar(means, ddof=1)) == 0:
        return np.full(bins, overall)
    # One weight for all hours: an hour's own noise is smallest just when its mean is too low.
    kept = max(1 - np.nanmean(noise) / signal, 0.0)
    return np.asarray(overall + kept * np.nan_to_num(means - overall))


def optimism(series: Floats, hours: Ints, bins: int, per_day: int) -> float:
    """How much larger the residuals of `hourly_means` are on days that it has not seen: 1 or more.

    Twenty-four means from a few days take up part of the noise, and may not last. Runs of days
    are held out in turn. The overall mean is not, because `doubts` accounts for it.
    """
    there = np.isfinite(series)
    days, day = np.unique(np.flatnonzero(there) // per_day, return_inverse=True)
    centred = series - series[there].mean()
    seen = np.nansum((centred - hourly_means(centred, hours, bins, per_day)[hours]) ** 2)
    fold = np.full(len(series), -1)
    fold[there] = day * min(_FOLDS, len(days)) // len(days)
    unseen = 0.0
    for held in (fold == number for number in range(fold.max() + 1)):
        rest = np.where(held, np.nan, centred)
        shape = hourly_means(rest, hours, bins, per_day) - np.nanmean(rest)
        unseen += np.sum((centred[held] - shape[hours[held]]) ** 2)
    return float(np.sqrt(unseen / seen)) if unseen > seen > 1e-20 else 1.0
