import pytest
import QuantLib as ql
from hypothesis import HealthCheck, settings

from tests.instruments import add_fixings
from tests.support import TODAY

ql.Settings.instance().evaluationDate = TODAY  # for the repos and quotes that test modules make on import
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def evaluation_date():
    ql.Settings.instance().evaluationDate = TODAY


@pytest.fixture
def fixings():
    """Made-up histories for the indexes of `tests.instruments`."""
    add_fixings()
    yield
    ql.IndexManager.instance().clearHistories()
