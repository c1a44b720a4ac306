"""The pytest plugin. Every pytest run loads it, so the IED is imported only when a fixture is used."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from ied.testing.rig import Rig
    from ied.testing.starter import Starter

_RIGS: pytest.StashKey[list[Rig]] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ied", "transformer-ied")
    group.addoption("--ied-live", action="store_true", help="run benches and labs live, unless a test says otherwise")
    group.addoption("--ied-evidence", metavar="DIR", help="where failing tests leave their captures and records")


@pytest.fixture
def ieds(request: pytest.FixtureRequest) -> Iterator[Starter]:
    """Starts benches and labs, as `ieds.bench(...)` and `ieds.lab(...)`, and stops them after the test."""
    from ied.testing.starter import Starter

    with ExitStack() as resources:
        starter = Starter(resources, request.config.getoption("--ied-live"))
        request.node.stash[_RIGS] = starter.started
        yield starter
    del request.node.stash[_RIGS]  # pytest keeps every item until the session ends


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and (rigs := item.stash.get(_RIGS, None)):
        try:
            text = "\n".join(map(str, _save(item, rigs)))
        except Exception as error:  # one that escaped a hook would end the session, and hide the failure
            text = f"not saved: {error}"
        report.sections.append(("IED evidence", text))
    return report


def _save(item: pytest.Item, rigs: list[Rig]) -> list[Path]:
    parent = None
    if given := item.config.getoption("--ied-evidence"):
        parent = item.config.invocation_params.dir / given
        parent.mkdir(parents=True, exist_ok=True)
    name = re.sub(r"\W+", "-", item.name, flags=re.ASCII)[:80]
    directory = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=parent))
    places = [directory / str(number + 1) for number in range(len(rigs))]
    for rig, place in zip(rigs, places, strict=True):
        rig.save(place)
    return places
