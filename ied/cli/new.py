"""`ied new`."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ied.cli.options import Force
from ied.models.errors import InputError
from ied.services.output import Output

if TYPE_CHECKING:
    from ied.scl.reader.elements import Element


def new(
    station: Annotated[Path, Argument(metavar="STATION.toml", help="The station description.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.scd", help="The file to write. Default: standard output.")
    ] = None,
    ied: Annotated[
        str | None, Option("--ied", metavar="NAME", help="Which transformer's relay an .icd or .iid file holds.")
    ] = None,
    into: Annotated[
        Path | None, Option(metavar="VENDOR.scd", help="Add the relays to a copy of this file, on its merging units.")
    ] = None,
    force: Force = False,
) -> None:
    """Write an SCD file from a station description.

    With -o FILE.icd or FILE.iid, write one relay for a system tool. When it replaces its earlier output, each
    control block whose data set is unchanged keeps its confRev.
    """
    from ied.scl.station import load_station
    from ied.scl.writer import write_scd
    from ied.scl.writer.icd import write_icd
    from ied.scl.writer.into import write_into

    kind = output.suffix.lower() if output else ""
    is_one_relay = kind in (".icd", ".iid")
    if ied is not None and not is_one_relay:
        raise InputError("--ied chooses the relay of an ICD or IID; add -o FILE.icd or -o FILE.iid")
    if into and is_one_relay:
        raise InputError("--into makes an SCD; write -o FILE.scd")
    target = Output(output, "ied new", partial(_is_ours, into), force=force, inputs=[station]) if output else None
    earlier = _read_scl(output) if output else None
    if into:
        content, warnings = write_into(station, into, earlier)
    else:
        described = load_station(station)
        if is_one_relay:
            content = write_icd(described, ied, as_template=kind == ".icd", earlier=earlier)
        else:
            content = write_scd(described, earlier)
        warnings = described.warnings
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if target:
        target.write(content)
    else:
        sys.stdout.buffer.write(content)


def _is_ours(into: Path | None, path: Path) -> bool:
    """Whether `ied new` may replace a file. One that holds other makers' IEDs is lost unless `into` has them too."""
    from ied.scl.reader.document import Document
    from ied.scl.writer.authorship import is_all_ours, is_merge_of

    if into and into.exists() and path.samefile(into):
        return True
    root = _read_scl(path)
    if root is None:
        return False
    return is_all_ours(root) or (into is not None and is_merge_of(root, Document.load(into).root))


def _read_scl(path: Path) -> "Element | None":
    """The root of the SCL file that is there, if any."""
    from ied.scl.reader.document import Document

    try:
        return Document.load(path).root if path.is_file() else None
    except InputError:
        return None
