import pytest

from tests.containers.engine import Switch
from tests.system.harness import open_bench


@pytest.fixture
def bench(tmp_path):
    with open_bench(Switch(), tmp_path) as made:
        yield made
