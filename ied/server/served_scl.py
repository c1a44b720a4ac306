"""The copy of the running SCL file that MMS clients can fetch."""

import logging
from contextlib import suppress
from pathlib import Path

logger = logging.getLogger(__name__)

SERVED_NAME = "SCL/running.scd"
"""The copy's name, which is the same whatever was loaded, so that each run replaces the last one's."""


def offer_scl(files: Path, content: bytes) -> None:
    """Write the copy.

    A full disk must not stop protection: clients then find no file, and never an old or partial one.
    """
    path = files / SERVED_NAME
    with suppress(OSError):
        if path.read_bytes() == content:
            return
    try:
        path.parent.mkdir(exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_bytes(content)
    except OSError as error:
        with suppress(OSError):
            path.unlink()
        logger.warning("cannot offer the SCL file to MMS clients as %s: %s", path, error.strerror)
