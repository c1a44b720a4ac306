"""`ied plant`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Option

from ied.cli.logs import LogFormat
from ied.cli.options import HttpHosts, Logs, ServedFile
from ied.cli.run import HttpToken, read_secret, until_signalled
from ied.models.errors import InputError
from ied.services.web.access import Access


def plant(
    file: ServedFile,
    interface: Annotated[
        str, Option(metavar="IF", envvar="IED_INTERFACE", help="An Ethernet interface, or loopback[:NAME].")
    ] = "loopback",
    switchgear: Annotated[bool, Option(help="Also run the IED that reports couplers and disconnectors.")] = True,
    mms: Annotated[
        str, Option(metavar="HOST:PORT", help="Where that IED's MMS listens; port 0 takes a free one.")
    ] = "127.0.0.1:0",
    http: Annotated[str | None, Option(metavar="HOST:PORT", help="Serve the station page and probes here.")] = None,
    http_token: HttpToken = None,
    http_hosts: HttpHosts = None,
    reach: Annotated[
        list[str] | None, Option(metavar="IED=HOST:PORT", help="The MMS server of an IED for the page; repeated.")
    ] = None,
    panel: Annotated[
        list[str] | None, Option(metavar="IED=PORT", help="Its front panel, on the page's own host; repeated.")
    ] = None,
    read_only: Annotated[
        bool, Option(envvar="IED_READ_ONLY", help="Refuse every write and control, over MMS and on the page.")
    ] = False,
    password_file: Annotated[
        Path | None,
        Option(metavar="FILE", envvar="IED_PASSWORD_FILE", help="The station's MMS password; or set IED_PASSWORD."),
    ] = None,
    log_format: Logs = LogFormat.PLAIN,
) -> None:
    """Simulate the station. Send its sampled values and obey its GOOSE, until SIGTERM or Ctrl-C."""
    if http is None and (reach or panel):
        raise InputError("--reach and --panel are for the station page; add --http HOST:PORT")

    async def work() -> None:
        from ied.lab.standalone import Page, serve
        from ied.scl.source import open_document
        from ied.server.service import parse_endpoint
        from ied.services.mms.server import MmsOptions

        password = read_secret(password_file, "IED_PASSWORD")
        options = MmsOptions(*parse_endpoint(mms, "--mms"), read_only=read_only, password=password)
        page = None
        if http is not None:
            addresses = {name: parse_endpoint(at, "--reach") for name, at in _by_ied(reach, "--reach", "HOST:PORT")}
            ports = {name: _port(port) for name, port in _by_ied(panel, "--panel", "PORT")}
            access = Access.of(http_token, read_only=read_only, private=password is not None, hosts=http_hosts or ())
            page = Page(file.stem, parse_endpoint(http, "--http"), access, addresses, ports)
        await serve(open_document(file), interface, switchgear, options, page)

    until_signalled(work())


def _by_ied(entries: list[str] | None, flag: str, form: str) -> Iterator[tuple[str, str]]:
    for entry in entries or ():
        name, _, value = entry.rpartition("=")
        if not name.strip():
            raise InputError(f"{flag} {entry!r}: write IED={form}")
        yield name.strip(), value.strip()


def _port(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) <= 5 and 0 < int(text) < 65_536):
        raise InputError(f"--panel: {text!r} is not a port; write it like T1=8081")
    return int(text)
