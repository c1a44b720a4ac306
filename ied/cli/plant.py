"""`ied plant`."""

import logging
import os
from typing import Annotated

from typer import Option

from ied.cli.options import Interface, SclFile
from ied.cli.serving import until_signalled


def plant(
    file: SclFile,
    interface: Interface = "loopback",
    switchgear: Annotated[bool, Option(help="Also run the IED that reports couplers and disconnectors.")] = True,
    mms: Annotated[
        str, Option(metavar="HOST:PORT", help="Where that IED's MMS listens; port 0 takes a free one.")
    ] = "127.0.0.1:0",
) -> None:
    """Simulate the station: send its sampled values and obey its GOOSE, until SIGTERM or Ctrl-C."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", force=True)
    logging.getLogger("ied").setLevel(logging.INFO)

    async def work() -> None:
        from ied.lab.standalone import serve
        from ied.server import parse_endpoint
        from scl.document import Document
        from services.mms.server import MmsOptions

        options = MmsOptions(*parse_endpoint(mms, "--mms"), password=os.environ.get("IED_PASSWORD") or None)
        await serve(Document.load(file), interface, switchgear, options)

    until_signalled(work())
