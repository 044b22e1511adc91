"""Settings for the tests and the docstring examples."""

import os

import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"
plt.switch_backend("agg")
settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("SKLEARN_ACI_EXAMPLES", 25)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
