import json
import sys
from typing import NamedTuple

import pytest

from ied import MmsClient
from ied.cli import main
from ied.scl.reader.document import Document
from tests.ied.testset.mms.servers import SCL, Ours, Theirs
from tests.services.mms.conftest import serve  # noqa: F401


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def scl(tmp_path):
    (path := tmp_path / "relay.icd").write_text(SCL)
    return path


@pytest.fixture
def start(serve):  # noqa: F811
    return lambda **options: Ours(serve(Document.parse(SCL.encode()).model("R"), **options))


@pytest.fixture
def ours(start):
    return start()


@pytest.fixture
def theirs(scl):
    yield (peer := Theirs(scl))
    peer.stop()


@pytest.fixture(params=["ours", "theirs"])
def server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def client(server):
    with MmsClient(server.address) as connected:
        yield connected


@pytest.fixture
def mms(monkeypatch, capsys):
    """Runs `ied mms COMMAND HOST:PORT ...`."""

    def run(command, server, *arguments):
        address = getattr(server, "address", server)
        monkeypatch.setattr(sys, "argv", ["ied", "mms", command, address, *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Ran(ending.value.code, *capsys.readouterr())

    return run
