import os
import resource
import stat
import subprocess
import sys

import pytest

from ied.models.errors import InputError
from ied.services.output import Output, marked

OLD, NEW, THEIRS = b"ours: old", b"ours: new", b"a week of engineering"


def output(path, **options):
    return Output(path, "ied try", marked(b"ours:"), **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.txt"


@pytest.mark.parametrize("before", [None, b"", OLD])
def test_a_new_file_an_empty_one_and_our_own_are_written(path, before):
    if before is not None:
        path.write_bytes(before)
    output(path).write(NEW)
    assert path.read_bytes() == NEW and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("before", [THEIRS, 20 * THEIRS + OLD])
def test_another_file_needs_force(path, before):
    path.write_bytes(before)
    with pytest.raises(InputError, match=r"out\.txt: ied try did not write this file.*--force"):
        output(path)
    assert path.read_bytes() == before
    output(path, force=True).write(NEW)
    assert path.read_bytes() == NEW


def test_a_file_that_appears_during_the_work_stays(path):
    checked = output(path)
    path.write_bytes(THEIRS)
    with pytest.raises(InputError, match="--force"):
        checked.write(NEW)
    assert path.read_bytes() == THEIRS and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_never_replaced_under_any_name(path, link):
    path.write_bytes(OLD)
    link(path, path.with_name("other"))
    with pytest.raises(InputError, match="ied try reads this file"):
        output(path.with_name("other"), force=True, inputs=[None, "missing", str(path)])


@pytest.mark.parametrize("name", ["missing/out.txt", ".", "file/out.txt", "loop", "x" * 300])
def test_a_name_that_cannot_be_written_is_refused_at_once(tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="cannot be written"):
        output(tmp_path / name, force=True)


def test_folders_are_made_only_when_there_is_something_to_write(tmp_path):
    checked = output(tmp_path / "a/b/out.txt", makes_folders=True)
    assert not list(tmp_path.iterdir())
    checked.write(NEW)
    assert checked.path.read_bytes() == NEW


def test_a_link_stays_and_its_file_keeps_its_permissions(path):
    path.write_bytes(OLD)
    path.chmod(0o640)
    link = path.with_name("link")
    link.symlink_to(path.name)
    with path.open("rb") as reader:
        output(link).write(NEW)
        assert reader.read() == OLD
    assert link.is_symlink() and path.read_bytes() == NEW and stat.S_IMODE(path.stat().st_mode) == 0o640


def test_a_new_file_has_the_usual_permissions(path):
    path.with_name("usual").touch()
    output(path).write(NEW)
    assert path.stat().st_mode == path.with_name("usual").stat().st_mode


@pytest.mark.parametrize(
    ("before", "is_live", "after"), [(OLD, False, [OLD]), (OLD, True, [OLD]), (None, False, []), (None, True, [NEW])]
)
def test_what_an_interruption_leaves(path, before, is_live, after):
    if before:
        path.write_bytes(before)
    with pytest.raises(KeyboardInterrupt), output(path).open(is_live=is_live) as file:
        file.write(NEW)
        raise KeyboardInterrupt
    assert [each.read_bytes() for each in path.parent.iterdir()] == after


def in_a_process(name, content, **options):
    script = (
        "from pathlib import Path; from ied.services.output import Output, marked;"
        f"Output(Path({str(name)!r}), 'ied try', marked(b'ours:')).write({content})"
    )
    return subprocess.run([sys.executable, "-B", "-c", script], stderr=subprocess.PIPE, check=False, **options)


def test_a_full_disk_leaves_the_old_file(path):
    path.write_bytes(OLD)
    done = in_a_process(path, "bytes(9000)", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)))
    assert b"out.txt: cannot be written: File too large" in done.stderr
    assert path.read_bytes() == OLD and list(path.parent.iterdir()) == [path]


def test_standard_output_is_written_to_wherever_it_leads(path):
    assert in_a_process("/dev/stdout", NEW, stdout=subprocess.PIPE).stdout == NEW
    path.write_bytes(THEIRS)
    with path.open("ab") as log:
        in_a_process("/dev/stdout", NEW, stdout=log)
    assert path.read_bytes() == THEIRS + NEW


def test_a_named_pipe_stays_a_pipe(path):
    os.mkfifo(path)
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        output(path).write(NEW)
        assert reader.read() == NEW and path.is_fifo()
