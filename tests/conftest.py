import os
import shutil
import signal
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from command_line import ROOT

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def interruptible():
    """Heed Ctrl-C, here and in children: a shell starts background jobs with it ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="module")
def no_waiting_for_the_disk():
    with mock.patch("os.fsync"):
        yield


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """Work in a folder that has a copy of the examples, as the manual assumes."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
