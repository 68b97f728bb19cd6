import numpy as np
import pytest

from pandas_rankcorr import simulate

pytest_plugins = ["every_kind_is_raised", "every_remedy_is_followed"]


@pytest.fixture
def data():
    """Thirty clusters of 1 to 8 rows, and a covariate."""
    frame = simulate(30, (1, 8), between=0.6, within=0.4, rng=1)
    return frame.assign(z=np.random.default_rng(1).normal(size=len(frame)) + frame.x / 2)


@pytest.fixture
def gappy(data):
    """Four variables with scattered missing values, in two groups."""
    random = np.random.default_rng(2)
    frame = data.assign(v=(data.y + random.normal(size=len(data))).round())
    for name in ("x", "z", "v"):
        frame[name] = frame[name].mask(random.random(len(frame)) < 0.1)
    return frame.assign(arm=np.where(frame.cluster % 2, "b", "a"))
