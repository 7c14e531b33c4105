import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline, since a first call compiles.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("STOCHFIRE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set STOCHFIRE_DATA to the folder of public data sets")
    return Path(folder)
