import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.helpers import DATA, assert_same, batch, published, refused

EXPECTED = json.loads((DATA / "portfolio.json").read_text())
LINES = pd.read_csv(DATA / "liab.csv").triangle.build("origin", "age", "amount", by="line", cumulative=True)
THREE = batch(a=published(), b=published() * 2, c=published() ** 0.9)


def matrix(ab, ac, bc):
    return pd.DataFrame([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]], list("abc"), list("abc"))


@pytest.mark.parametrize(("key", "correlation"), [("independent", 0), ("estimated", "estimated")])
def test_brauns_lines(key, correlation):
    by_origin, total = (LINES.triangle.portfolio_mack(correlation=correlation, total=total) for total in (False, True))
    for name in ("reserve", "se"):
        assert_allclose(by_origin[name], EXPECTED[key][name], rtol=1e-8)
    for name in ("reserve", "se", "process_se", "estimation_se"):
        assert total[name].item() == pytest.approx(EXPECTED[key][f"total_{name}"], rel=1e-8)


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.7])
def test_the_estimated_error_is_that_of_simulated_lines(correlation):
    rng, n, size = np.random.default_rng(5), 4000, 8
    shocks = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], (n, size, size)).transpose(
        0, 3, 1, 2
    )
    squares = np.empty(shocks.shape)
    squares[..., 0] = rng.uniform(800, 1200, (n, 2, size))
    for t in range(1, size):
        squares[..., t] = (1 + 0.5**t) * squares[..., t - 1] + 2 * 0.7**t * np.sqrt(squares[..., t - 1]) * shocks[
            ..., t
        ]
    known = np.where(np.add.outer(range(size), range(size)) < size, squares, np.nan)
    index = pd.MultiIndex.from_product(
        [range(n), ["a", "b"], range(2001, 2001 + size)], names=["company", "line", "origin"]
    )
    frame = pd.DataFrame(known.reshape(-1, size), index, pd.Index(range(1, size + 1), name="cumulative by year"))
    result = frame.triangle.portfolio_mack("company", total=True)
    missed = result["ultimate"] - squares[..., -1].sum(axis=(1, 2))
    assert result["msep"].mean() == pytest.approx((missed**2).mean(), rel=0.1)


def test_a_given_correlation_is_that_of_the_whole_errors():
    se, given = THREE.triangle.mack(total=True)["se"], matrix(0.5, -0.2, 0.1)
    shuffled = given.loc[list("cab"), list("bca")]
    result = THREE.triangle.portfolio_mack(correlation=shuffled, total=True).iloc[0]
    assert result["msep"] == pytest.approx(se @ given @ se)
    assert result["diversification"] == pytest.approx(se.sum() - (se @ given @ se) ** 0.5)
    assert THREE.triangle.portfolio_mack(correlation=1, total=True)["se"].item() == pytest.approx(se.sum())


def test_measures_stay_apart_and_one_line_is_mack():
    both = pd.concat({"paid": LINES, "count": LINES / 10}, names=["measure"])
    assert_same(both.triangle.portfolio_mack().loc["paid"], LINES.triangle.portfolio_mack())
    assert_same(THREE.triangle.portfolio_mack("line").drop(columns="diversification"), THREE.triangle.mack())


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (-0.6, "from -0.5 to 1"),
        (50, "from -0.5 to 1"),
        (matrix(0.9, 0.9, -0.9), "no negative eigenvalue"),
        (matrix(0, 0, 0).iloc[:2, :2], "no row for c"),
        ("pearson", "must be 'estimated'"),
    ],
)
def test_impossible_correlations(correlation, message):
    with refused(message):
        THREE.triangle.portfolio_mack(correlation=correlation)


def test_lines_of_different_valuations_are_not_added():
    with refused("a at 2010-12-31, and b at 2009-12-31"):
        batch(a=published(), b=published().triangle.as_of(2009)).triangle.portfolio_mack()


def test_correlated_draws_keep_each_lines_own():
    plain, joined = (
        THREE.triangle.simulate_reserves(4000, rng=1, total=True, correlation=given)["reserve"].unstack("line")
        for given in (None, matrix(0.6, -0.3, 0))
    )
    assert_allclose(np.sort(joined, axis=0), np.sort(plain, axis=0))
    assert_allclose(joined.corr(), matrix(0.6, -0.3, 0), atol=0.05)
