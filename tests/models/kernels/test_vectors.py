import numpy as np

from cps_engine.models.kernels.vectors import decay


def test_decay_is_the_exponential_to_thirteen_places():
    values = np.concatenate([np.linspace(0, 45, 2000), [1e3, np.inf]])
    found = [decay.py_func(value) for value in values]
    np.testing.assert_allclose(found, np.exp(-values), rtol=0, atol=1e-13)
