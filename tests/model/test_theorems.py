"""Engler and Lindskog's theorems against simulation, at exposures where the limits have set in.

Means are held to 4.5 standard errors, and laws to a Kolmogorov-Smirnov p-value of 1e-4.
"""

import dataclasses
import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import triangle_accessor as ta
from tests.helpers import assert_mean, published

N = 20_000
INTENSITIES, DELAY = np.array([1.0, 0.8, 1.3, 1.1, 0.9]), np.array([0.3, 0.3, 0.2, 0.15, 0.05])
SPECIAL = ta.ClaimsModel(INTENSITIES, DELAY, severity=stats.gamma(2, scale=3), exposure=1e7)
GENERAL = dataclasses.replace(SPECIAL, severity=[stats.expon(scale=2.0**t) for t in range(5)])
RENEWAL = dataclasses.replace(GENERAL, interarrival=stats.gamma(0.25))
MODELS = {"special": SPECIAL, "general": GENERAL, "renewal": RENEWAL}


@functools.cache
def simulated(name):
    squares = MODELS[name].simulate(N, future=True, rng=11)
    return squares.to_numpy().reshape(N, 5, 5), squares.triangle.as_of(5)


def by_age(frame, column):
    return frame[column].to_numpy().reshape(N, -1)


def assert_law(sample, law):
    assert stats.kstest(sample, law.cdf).pvalue > 1e-4


def test_the_limits_of_the_special_model_are_the_printed_ones():
    limits, phi, paid = SPECIAL.limits(), 54 / 6, 6 * DELAY.cumsum()
    f = paid[1:] / paid[:-1]
    sigma2 = phi * f * (f - 1)
    assert_allclose(limits.by_age[:-1], np.transpose([f, sigma2, DELAY[:-1]]))
    for i in range(1, 5):
        k, row = 4 - i, limits.by_origin.loc[i + 1]
        spread = sum(sigma2[t] / f[t] ** 2 / (INTENSITIES[: 4 - t].sum() * paid[t]) for t in range(k, 4))
        first = sum(f[k:t].prod() * sigma2[t] * f[t + 1 :].prod() ** 2 for t in range(k, 4))
        gamma2 = INTENSITIES[i] * paid[k] * f[k:].prod() ** 2 * spread
        assert row.tolist() == pytest.approx([first, gamma2, first + gamma2])


@pytest.mark.parametrize("name", MODELS)
def test_theorem_1_factors_converge_and_sigma_stays_chi_squared(name):
    squares, past = simulated(name)
    limits, factors = MODELS[name].limits().by_age, past.triangle.development_factors()
    assert_mean(by_age(factors, "factor"), limits["factor"].to_numpy()[:-1])
    assert_mean(by_age(past.triangle.development_pattern(), "q"), limits["q"].to_numpy())
    assert_allclose(by_age(past.triangle.chain_ladder(), "ultimate"), squares[..., -1], rtol=0.02)
    for t, dof in enumerate([3, 2, 1]):
        assert_law(dof * by_age(factors, "sigma")[:, t] ** 2 / limits["sigma2"].iloc[t], stats.chi2(dof))


@pytest.mark.parametrize("name", MODELS)
def test_theorem_2_the_second_term_is_gamma2_times_chi_squared(name):
    past, limits = simulated(name)[1], MODELS[name].limits()
    table = past.triangle.chain_ladder()
    latest, growth = by_age(table, "latest"), by_age(table, "ultimate") / by_age(table, "latest")
    for i in range(1, 5):
        true_growth = limits.by_age["factor"].iloc[4 - i : 4].prod()
        scaled = latest[:, i] * (true_growth - growth[:, i]) ** 2 / limits.by_origin["gamma2"].iloc[i]
        assert_law(scaled, stats.chi2(1))
        assert_mean(scaled, 1)


def test_theorem_3_the_first_term_is_a_shifted_chi_squared():
    past = simulated("special")[1]
    first = by_age(SPECIAL.true_msep(past), "first_term") / by_age(past.triangle.chain_ladder(), "latest")
    for i in range(2, 5):
        excess = 1 / DELAY[: 5 - i].sum() - 1
        # The law's density is infinite at its edge, where the finite exposure still shows. So look above it.
        scaled = (first[:, i] / 9 - excess) / excess**2
        for level in (0.3, 0.5, 0.7, 0.9, 0.99):
            assert_mean(scaled <= stats.chi2.ppf(level, 1), level)


@pytest.mark.parametrize("name", MODELS)
def test_the_mean_squared_error_tends_to_the_expected_limit(name):
    (squares, past), limits = simulated(name), MODELS[name].limits()
    table = past.triangle.chain_ladder()
    latest = by_age(table, "latest")
    true_growth = np.append(1, limits.by_age["factor"].to_numpy()[3::-1].cumprod())
    assert_mean((squares[..., -1] - latest * true_growth) ** 2 / latest, limits.by_origin["first_term"].to_numpy())
    assert_mean((squares[..., -1] - by_age(table, "ultimate")) ** 2 / latest, limits.by_origin["expected"].to_numpy())


def test_theorem_4_the_third_term_is_a_product_of_independent_normals():
    past = simulated("special")[1]
    table, terms = past.triangle.chain_ladder(), SPECIAL.true_msep(past)
    latest, third = by_age(table, "latest"), by_age(terms, "third_term")
    assert_mean(third / latest, 0)
    for i in range(1, 5):
        share = DELAY[: 5 - i].sum()
        first = -(1 - share) / share * (latest[:, i] - 1e7 * INTENSITIES[i] * 6 * share) / 1e7**0.5
        second = 1e7**0.5 * (1 / share - by_age(table, "ultimate")[:, i] / latest[:, i])
        assert_allclose(third[:, i] / latest[:, i], 2 * first * second, atol=1e-6)
        for part in (first, second):
            assert_law(part / part.std(), stats.norm())
        assert_mean((first**2 - first.var()) * (second**2 - second.var()), 0)


@pytest.mark.parametrize(
    "model",
    [SPECIAL, RENEWAL, dataclasses.replace(GENERAL, interarrival=stats.uniform(), exposure=600)],
    ids=["poisson", "gamma", "uniform"],
)
def test_theorem_5_and_its_corollary(model):
    n = N if model.exposure > 1000 else 8_000
    cells = np.diff(model.simulate(n, future=True, rng=5).to_numpy().reshape(n, 5, 5), prepend=0)
    cells = (cells - cells.mean(axis=0)) / model.exposure**0.5
    limits = model.limits()
    for i in (1, 3):
        covariance = limits.covariance.loc[i + 1].to_numpy()
        assert_mean(cells[:, i, :, None] * cells[:, i, None, :], covariance)
        past, future = cells[:, i, : 5 - i].sum(axis=1), cells[:, i, 5 - i :].sum(axis=1)
        assert_mean(np.transpose([past**2, future**2, past * future]), limits.past_and_future.loc[i + 1].to_numpy())
        if n == N:
            assert_law(np.einsum("ns,st,nt->n", cells[:, i], np.linalg.inv(covariance), cells[:, i]), stats.chi2(5))


@pytest.fixture(scope="module")
def experiment():
    fitted = published().triangle.fit_model(1.0, "first_column")
    return ta.ClaimsModel(fitted.intensities, fitted.delay, exposure=4_000_000)


def test_the_papers_experiment(experiment):
    origins, exact = [2, 3, 5, 8], np.array([0.0358, 0.1555, 0.4825, 3.8949])
    assert_allclose(experiment.limits().by_origin.loc[origins, "expected"], exact, atol=5e-5)
    own, macks = (
        experiment.compare_msep(100_000, sigma=rule, rng=1).unstack() for rule in ("compound_poisson", "mack")
    )
    limit = experiment.limits().by_origin.loc[origins, "expected"].to_numpy()
    assert_mean(own["true"][origins], limit)
    assert_mean(own["mack"][origins], limit)
    # These figures come from another 100,000 draws, so the difference has √2 times the error, and they are rounded.
    sample, printed = macks["mack"][origins], np.array([0.0461, 0.166, 0.498, 3.92])
    assert (abs(sample.mean() - printed) < 4.5 * 2**0.5 * sample.sem() + [5e-5, 5e-4, 5e-4, 5e-3]).all()


@pytest.mark.slow
def test_the_pooled_t_interval_covers_95_percent(experiment):
    # With 60,000 draws the allowed 0.5% is 5.6 standard errors.
    squares = experiment.simulate(60_000, future=True, rng=2)
    verbs = squares.triangle.as_of(10).triangle
    outcome = squares[10] - verbs.latest()
    by_origin, in_total = (
        verbs.reserve_quantiles([0.025, 0.975], sigma="pooled", total=total) for total in (False, True)
    )
    cover = outcome.between(by_origin[0.025], by_origin[0.975]).groupby("origin").mean()
    assert cover.loc[2:].between(0.945, 0.955).all()
    assert 0.945 < outcome.groupby("simulation").sum().between(in_total[0.025], in_total[0.975]).mean() < 0.955
