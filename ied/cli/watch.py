"""`ied watch`."""

import json
import math
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ied.cli.hang_up import ending_signals
from ied.cli.options import Force, Json
from ied.models.errors import InputError
from ied.services.output import Output, marked

_MARK = int.from_bytes(b"iedw", "little")
"""In the header of a capture that --save wrote."""


def watch(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="An SCL file to name and check senders by.")] = None,
    interface: Annotated[str | None, Option(metavar="IF", help="An Ethernet interface, or loopback[:NAME].")] = None,
    pcap: Annotated[Path | None, Option(metavar="CAPTURE", help="Read a pcap or pcapng file instead.")] = None,
    duration: Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")] = None,
    save: Annotated[Path | None, Option(metavar="OUT.pcap", help="Also write the frames to a capture.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show GOOSE and sampled values. Reads an interface until Ctrl-C, or a capture."""
    if (interface is None) == (pcap is None):
        raise InputError("give either --interface IF, such as eth1 or loopback, or --pcap CAPTURE")
    if duration is not None and not duration > 0:
        raise InputError(f"--duration {duration:g}: give a number of seconds above zero")

    from rich.live import Live

    from ied.scl.source import open_document
    from ied.services.capture import CaptureWriter, capture_header, is_capture, read_capture
    from ied.services.ethernet import GOOSE, SV
    from ied.services.link import Accept, open_link
    from ied.testset.watch import session, view
    from ied.testset.watch.expected import expected_blocks
    from ied.testset.watch.monitor import Monitor

    output = (
        Output(save, "ied watch", marked(capture_header(_MARK)), force=force, inputs=[file, pcap]) if save else None
    )
    if file and is_capture(file):
        raise InputError("this is a capture, not an SCL file; give it with --pcap", file)
    has_table = interface is not None and not as_json and sys.stdout.isatty()
    monitor = Monitor(
        expected_blocks(open_document(file)) if file else (),
        None if as_json or has_table else lambda event: print(view.event_line(event)),
    )
    session.load_decoders()
    signals: list[int] = []
    with ExitStack() as resources:
        for number in signal.SIGINT, *ending_signals():
            resources.callback(signal.signal, number, signal.signal(number, lambda got, _: signals.append(got)))

        def open_writer() -> CaptureWriter | None:
            if output is None:
                return None
            return CaptureWriter(resources.enter_context(output.open(is_live=pcap is None)), _MARK)

        if pcap:
            session.read(monitor, read_capture(pcap), duration or math.inf, open_writer(), lambda: bool(signals))
        elif interface is not None:
            link = resources.enter_context(open_link(interface, accept=[Accept(GOOSE), Accept(SV)]))
            writer = open_writer()
            print(f"Watching {interface}. Ctrl-C ends with a summary.", file=sys.stderr, flush=True)
            live = resources.enter_context(Live(auto_refresh=False, transient=True)) if has_table else None

            def refresh() -> None:
                if live:
                    live.update(view.table(monitor.summary()), refresh=True)
                sys.stdout.flush()

            session.listen(monitor, link, duration or math.inf, writer, lambda: bool(signals), refresh)
    summary = monitor.summary()
    print(json.dumps(summary) if as_json else "\n".join(view.summary_lines(summary)))
