import os
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from stochfire.cli.main import main

Finished = namedtuple("Finished", "status out err")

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


@pytest.fixture
def command(capsys):
    """Runs `stochfire` on a line and further words, and gives its status, output and errors."""

    def run(line, *words):
        status = main([*line.split(), *map(str, words)])
        return Finished(status, *capsys.readouterr())

    return run
