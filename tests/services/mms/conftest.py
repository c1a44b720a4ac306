import pytest

from tests.services.mms.rig import Rig


@pytest.fixture
def serve():
    rigs = []

    def start(*arguments, **options):
        rigs.append(rig := Rig(*arguments, **options))
        rig.run(rig.server.start())
        return rig

    yield start
    for rig in rigs:
        rig.end()


@pytest.fixture
def rig(serve):
    return serve()


@pytest.fixture
def client(rig):
    return rig.connect()
