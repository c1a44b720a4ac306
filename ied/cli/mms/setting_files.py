"""`ied mms settings` and `ied mms apply`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ied.cli.mms.connecting import note, show
from ied.cli.options import Force, Json
from ied.models.errors import InputError
from ied.services.output import Output, marked

if TYPE_CHECKING:
    from ied.testset.mms_client import MmsClient


def settings(
    client: "MmsClient",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The file to write. Default: standard output.")
    ] = None,
    force: Force = False,
) -> None:
    """Export the running settings, in every setting group, as a settings file."""
    from ied.engineering.setting_files.exporting import export_settings
    from ied.engineering.setting_files.file import MARK, format_settings

    target = Output(output, "ied mms settings", marked(MARK.encode()), force=force) if output else None
    exported = export_settings(client)
    if output and not force and not exported.is_complete and _is_complete(output):
        raise InputError("it is complete, and this export is not; name another, or add --force to replace it", output)
    content = format_settings(exported).encode()
    if target:
        target.write(content)
    else:
        sys.stdout.buffer.writelines(content.splitlines(keepends=True))  # unbuffered, a long write may end early


def _is_complete(path: Path) -> bool:
    from ied.engineering.setting_files.file import load_settings

    try:
        return path.is_file() and load_settings(path).is_complete
    except InputError:
        return False


def apply(
    client: "MmsClient",
    file: Annotated[Path, Argument(metavar="FILE", help="A settings file, as `ied mms settings` writes it.")],
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would change, and write nothing.")] = False,
    as_json: Json = False,
) -> None:
    """Write what differs from a settings file, each setting group whole or not at all. Exits 1 on a refusal."""
    from ied.engineering.setting_files import report
    from ied.engineering.setting_files.applying import apply_settings
    from ied.engineering.setting_files.file import load_settings

    changes = apply_settings(client, load_settings(file), dry_run)
    for line in [report.as_json(changes)] if as_json else map(report.as_line, changes):
        show(line)
    if not as_json:
        note(report.summary(changes))
    raise Exit(0 if report.has_succeeded(changes) else 1)
