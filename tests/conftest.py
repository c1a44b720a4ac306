import gc
import logging

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    """With its default thresholds, the garbage collector takes two fifths of the time of a test that builds relays."""
    gc.freeze()
    gc.set_threshold(50_000, 10, 5)


@pytest.fixture(autouse=True)
def _log_levels():
    """A command that a test runs in this process sets them, and a later test may expect a warning."""
    loggers = [logging.getLogger(name) for name in ("ied", "ied.relay", "ied.services.web")]
    levels = [logger.level for logger in loggers]
    yield
    for logger, level in zip(loggers, levels, strict=True):
        logger.setLevel(level)
