"""Shared by the tests and the docstring examples."""

import gc
import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # The tests already run in one process for each core.

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from hypothesis import settings

import triangle_accessor as ta

gc.set_threshold(50_000)  # With so many libraries loaded, the default spends a tenth of the run on collecting.
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _examples_and_figures(doctest_namespace):
    doctest_namespace.update(pd=pd, ta=ta)
    yield
    plt.close("all")
