"""`ied plant`."""

import os
from typing import Annotated

from typer import Option

from ied.cli.logs import LogFormat
from ied.cli.options import Logs, ServedFile
from ied.cli.serving import until_signalled


def plant(
    file: ServedFile,
    interface: Annotated[
        str, Option(metavar="IF", envvar="IED_INTERFACE", help="An Ethernet interface, or loopback[:NAME].")
    ] = "loopback",
    switchgear: Annotated[bool, Option(help="Also run the IED that reports couplers and disconnectors.")] = True,
    mms: Annotated[
        str, Option(metavar="HOST:PORT", help="Where that IED's MMS listens; port 0 takes a free one.")
    ] = "127.0.0.1:0",
    log_format: Logs = LogFormat.PLAIN,
) -> None:
    """Simulate the station. Send its sampled values and obey its GOOSE, until SIGTERM or Ctrl-C."""

    async def work() -> None:
        from ied.lab.standalone import serve
        from ied.server import parse_endpoint
        from scl.document import Document
        from services.mms.server import MmsOptions

        options = MmsOptions(*parse_endpoint(mms, "--mms"), password=os.environ.get("IED_PASSWORD") or None)
        await serve(Document.load(file), interface, switchgear, options)

    until_signalled(work())
