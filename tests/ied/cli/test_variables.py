"""Environment variables in place of flags."""

import os
import re
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from ied.cli import app, options
from ied.lab.children import child_environment

COMMANDS = get_command(app).commands


@pytest.fixture
def parsed(monkeypatch):
    monkeypatch.setattr(options, "start_logging", lambda _: None)

    def parse(command, *arguments, **variables):
        monkeypatch.setattr(os, "environ", variables)
        return COMMANDS[command].make_context(command, list(arguments)).params

    return parse


def test_every_flag_has_its_own_variable_in_the_help():
    variables = [parameter.envvar for parameter in COMMANDS["run"].params]
    assert all(variables) and len(set(variables)) == len(variables)
    assert set(variables) <= set(re.findall(r"IED_\w+", CliRunner().invoke(app, ["run", "--help"]).output))


def test_entries_keep_their_spaces(parsed):
    given = parsed("run", IED_FILE="a b.scd", IED_SET="A/B.c=very inverse; A/B.d=1\nA/B.e=2;", IED_INTERFACE="P=a;S=b")
    assert Path(given["file"]) == Path("a b.scd")
    assert list(given["sets"]) == ["A/B.c=very inverse", "A/B.d=1", "A/B.e=2"]
    assert list(given["interface"]) == ["P=a", "S=b"]


def test_a_flag_beats_its_variable(parsed):
    flags = ("a.scd", "--ied=T1", "--set=A/B.c=x;y", "--no-read-only")
    given = parsed("run", *flags, IED_FILE="b.scd", IED_NAME="T2", IED_SET="A/B.d=1", IED_READ_ONLY="true")
    assert (str(given["file"]), given["ied"], given["read_only"]) == ("a.scd", "T1", False)
    assert list(given["sets"]) == ["A/B.c=x;y"]


def test_an_empty_variable_is_unset(parsed):
    empty = {parameter.envvar: "" for parameter in COMMANDS["run"].params}
    assert parsed("run", "a.scd", **empty) == parsed("run", "a.scd")


def test_the_plant_takes_only_its_three(parsed):
    given = parsed("plant", IED_FILE="a.scd", IED_INTERFACE="eth1", IED_LOG_FORMAT="JSON", IED_MMS="0.0.0.0:102")
    names = ("file", "interface", "log_format", "mms")
    assert [str(given[name]) for name in names] == ["a.scd", "eth1", "json", "127.0.0.1:0"]


def test_children_inherit_no_flag_and_no_secret(monkeypatch):
    kept = {"IED_CACHE_DIR": "/cache", "PATH": "/bin"}
    names = [parameter.envvar for parameter in COMMANDS["run"].params] + ["IED_PASSWORD", "IED_MQTT_PASSWORD"]
    monkeypatch.setattr(os, "environ", dict.fromkeys(names, "x") | kept)
    assert child_environment() == kept
