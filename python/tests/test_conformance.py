"""Optuna's own suite. SingleOnlySamplerTestCase does not apply: it is for samplers that refuse several objectives."""

import pytest
from optuna.testing import pytest_samplers as suite

from kgopt.optuna import KGSampler


# With two initial points, the suite's short studies reach the model.
@pytest.fixture(params=[{}, {"initial_points": 2, "restarts": 2}], ids=["default", "model-led"])
def make_sampler(request):
    return lambda: KGSampler(seed=1, **request.param)


class TestKGSampler(suite.BasicSamplerTestCase, suite.RelativeSamplerTestCase, suite.MultiObjectiveSamplerTestCase):
    @pytest.fixture
    def sampler(self, make_sampler):
        return make_sampler
