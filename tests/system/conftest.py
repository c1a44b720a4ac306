import pytest

from tests.system.harness import EXAMPLE, Loopback, Veth, new_scd, open_bench


@pytest.fixture
def bench(tmp_path):
    with open_bench(Veth(), tmp_path) as made:
        yield made


@pytest.fixture
def loopback_bench(tmp_path):
    with open_bench(Loopback(), tmp_path) as made:
        yield made


@pytest.fixture(scope="session")
def example_scd(tmp_path_factory):
    return new_scd(tmp_path_factory.mktemp("example"), EXAMPLE)
