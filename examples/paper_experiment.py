"""The numerical illustration of Engler and Lindskog: its figure, and the means behind it."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import triangle_accessor as ta

TRIANGLES = 100_000

fitted = ta.datasets.taylor_ashe().triangle.fit_model(severity=1.0, intensities="first_column")
model = ta.ClaimsModel(fitted.intensities, fitted.delay, exposure=4_000_000)
paper = model.compare_msep(TRIANGLES, rng=1).unstack()
own_rule = model.compare_msep(TRIANGLES, sigma="compound_poisson", rng=1).unstack()

means = {
    "E[L]": model.limits().by_origin["expected"],
    "true": paper["true"].mean(),
    'Mack, sigma="mack"': paper["mack"].mean(),
    'Mack, sigma="compound_poisson"': own_rule["mack"].mean(),
}
print(pd.DataFrame(means).loc[[2, 3, 5, 8]].T.round(4))

figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
for ax, origin in zip(axes, (3, 5, 8), strict=True):
    bins = np.linspace(0, paper.xs(origin, axis=1, level="origin").quantile(0.995).max(), 80)
    ax.hist(paper["mack", origin], bins, color="#0072B2", alpha=0.7, label="Mack's estimator")
    ax.hist(paper["true", origin], bins, color="#E69F00", alpha=0.7, label="True")
    ax.set(title=f"Accident year {origin}", xlabel="Standardised conditional MSEP", ylabel="Simulated triangles")
axes[0].legend(frameon=False)
figure.savefig("paper_experiment.png", dpi=90)
