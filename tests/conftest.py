import gc

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    """With its default thresholds, the garbage collector takes two fifths of the time of a test that builds relays."""
    gc.freeze()
    gc.set_threshold(50_000, 10, 5)
