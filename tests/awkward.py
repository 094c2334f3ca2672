"""One awkward portfolio, made up by arithmetic, and the methods as plain loops over one of its lines.

It has a young line, yearly origins with quarterly ages, a valuation on 30 September 2024, and loss ratios that differ
by origin. A line is a dict from origin to its running totals. Step t leads from age t + 1 to age t + 2.
"""

import math
import statistics

import numpy as np
import pandas as pd

from tests.helpers import batch, triangle

FIRST = {"old": 2019, "young": 2022}
LOSS_RATIOS = {2019: 0.55, 2020: 0.9, 2021: 0.6, 2022: 0.8, 2023: 0.5, 2024: 1.0}
EARNED = {year: 0.75 if year == 2024 else 1.0 for year in LOSS_RATIOS}
TAILS = {"old": 1.06, "young": 1.3}
WINDOW = {"periods": 3, "exclude": [(2023, 2)]}
SELECTION = {**WINDOW, "tail": TAILS, "earned": True}
TAIL_ERRORS = {"tail_se": 0.02, "tail_sigma": 3.0}


def _line(name, speed, noise):
    """Each accident quarter pays the share 1 - speed of what is left, times a wobble."""
    rows = {}
    for year in range(FIRST[name], 2025):
        ultimate, total, rows[year] = WHOLE_PREMIUM[name][year] * LOSS_RATIOS[year], 0.0, []
        for age in range(4 * (2024 - year) + 3):
            share = sum((1 - speed) * speed ** (age - quarter) for quarter in range(min(age + 1, 4))) / 4
            total += ultimate * share * (1 + noise * math.sin(7 * year + age * age + len(name)))
            rows[year].append(total)
    return rows


WHOLE_PREMIUM = {
    name: {year: size * 1.2 ** (year - 2019) for year in range(FIRST[name], 2025)}
    for name, size in {"old": 10_000, "young": 3_000}.items()
}
EARNED_PREMIUM = {name: {year: p * EARNED[year] for year, p in line.items()} for name, line in WHOLE_PREMIUM.items()}
PAID_ROWS = {"old": _line("old", 0.86, 0.2), "young": _line("young", 0.8, 0.25)}
INCURRED_ROWS = {
    name: {
        year: [
            c + WHOLE_PREMIUM[name][year] * 0.3 * 0.9**t * (1 + 0.3 * math.cos(year * t + year))
            for t, c in enumerate(row)
        ]
        for year, row in rows.items()
    }
    for name, rows in PAID_ROWS.items()
}


def frame_of(lines):
    return batch(**{name: triangle(*rows.values(), first=min(rows), unit="quarter") for name, rows in lines.items()})


def series_of(lines):
    return pd.concat({name: pd.Series(line) for name, line in lines.items()}, names=["line", "origin"])


PAID, INCURRED, PREMIUM = frame_of(PAID_ROWS), frame_of(INCURRED_ROWS), series_of(EARNED_PREMIUM)


def steps_of(rows):
    return range(max(map(len, rows.values())) - 1)


def used(rows, t, periods=None, exclude=(), exclude_valuations=(), drop_high=0, drop_low=0):
    """The origins whose ratio at step t is selected."""
    years = [year for year, row in rows.items() if len(row) > t + 1][-(periods or 99) :]
    years = [
        y
        for y in years
        if (y, t + 1) not in exclude and f"{y + (t + 1) // 4}Q{(t + 1) % 4 + 1}" not in exclude_valuations
    ]
    years.sort(key=lambda year: rows[year][t + 1] / rows[year][t])
    return years[drop_low : len(years) - drop_high] if len(years) > drop_high + drop_low else years


def regression(pairs, before=()):
    """Σ y / Σ x, σ² and Σ x. With one pair σ² follows Mack's rule from those ``before``."""
    volume = sum(x for x, _ in pairs)
    slope = sum(y for _, y in pairs) / volume
    if len(pairs) > 1:
        return slope, sum((y - slope * x) ** 2 / x for x, y in pairs) / (len(pairs) - 1), volume
    two = list(before)[-2:]
    return slope, min(*two, two[-1] ** 2 / two[0]) if two else math.nan, volume


def by_step(rows, **window):
    """The factors, their σ² and their volumes."""
    found = []
    for t in steps_of(rows):
        found.append(regression([rows[y][t : t + 2] for y in used(rows, t, **window)], [s for _, s, _ in found]))
    return [list(part) for part in zip(*found, strict=True)]


def factors(rows, average="volume", **window):
    if average == "volume":
        return by_step(rows, **window)[0]
    mean = {"simple": statistics.mean, "median": statistics.median, "geometric": statistics.geometric_mean}[average]
    return [mean(rows[y][t + 1] / rows[y][t] for y in used(rows, t, **window)) for t in steps_of(rows)]


def chain_ladder(rows, f, tail=1.0, earned=EARNED):
    return {year: row[-1] * math.prod(f[len(row) - 1 :]) * tail * earned[year] for year, row in rows.items()}


def developed(rows, f, tail=1.0):
    return {year: rows[year][-1] / ultimate for year, ultimate in chain_ladder(rows, f, tail).items()}


def cape_cod(rows, share, premium, decay=1.0):
    """The ultimates, and the loss ratios."""
    ratios = {
        year: sum(decay ** abs(year - y) * rows[y][-1] for y in rows)
        / sum(decay ** abs(year - y) * premium[y] * share[y] for y in rows)
        for year in rows
    }
    return {year: rows[year][-1] + (1 - share[year]) * premium[year] * ratios[year] for year in rows}, ratios


def with_tail(reached, process, estimation, tail):
    """The MSEP after one more step of Mack's recursion, with TAIL_ERRORS."""
    return (
        (process + estimation) * tail**2
        + reached * TAIL_ERRORS["tail_sigma"] ** 2
        + (reached * TAIL_ERRORS["tail_se"]) ** 2
    )


def instalments(tail, quarters):
    """The factors of a tail of which (1 - time / length)² is left."""
    level = [tail - (tail - 1) * (1 - k / quarters) ** 2 for k in range(quarters + 1)]
    return list(np.divide(level[1:], level[:-1]))


def curve(f, first, last, start):
    """The exponential curve through the factors from age ``first`` to ``last``, for 100 years after step ``start``."""
    slope, level = np.polyfit(range(first, last + 1), np.log(np.array(f[first - 1 : last]) - 1), 1)
    return [1 + math.exp(level + slope * (t + 1)) for t in range(start + 400)]
