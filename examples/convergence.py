"""How the mean standardised MSEP and Mack's estimator of it approach E[L] as the exposure grows."""

import warnings

import matplotlib.pyplot as plt
import pandas as pd

import triangle_accessor as ta

ORIGINS = (3, 5, 8)

# At the smallest exposures the newest origin often has no claim yet, and so no standardised MSEP. It is not shown.
warnings.simplefilter("ignore", ta.TriangleWarning)

fitted = ta.datasets.taylor_ashe().triangle.fit_model(severity=1.0, intensities="first_column")
ratios, errors = {}, {}
for exposure in (25, 50, 100, 300, 1_000, 10_000, 100_000, 4_000_000):
    model = ta.ClaimsModel(fitted.intensities, fitted.delay, exposure=exposure)
    compared = model.compare_msep(50_000, sigma="compound_poisson", rng=1).query("origin in @ORIGINS")
    by_origin = compared.div(model.limits().by_origin["expected"], axis=0, level="origin").groupby("origin")
    ratios[exposure], errors[exposure] = by_origin.mean().unstack(), 2 * by_origin.sem().unstack()
ratios, errors = pd.DataFrame(ratios).T, pd.DataFrame(errors).T
print(ratios.round(3))

figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), sharey=True, layout="constrained")
for ax, origin in zip(axes, ORIGINS, strict=True):
    ax.axhline(1, color="black", linewidth=0.8)
    for column, name, colour in [("mack", "Mack's estimator", "#0072B2"), ("true", "True", "#E69F00")]:
        ax.errorbar(ratios.index, ratios[column, origin], errors[column, origin], fmt="o-", color=colour, label=name)
    ax.set(xscale="log", title=f"Accident year {origin}", xlabel="Exposure α")
axes[0].set_ylabel("Mean over E[L], ± 2 standard errors")
axes[0].legend(frameon=False)
figure.savefig("convergence.png", dpi=90)
