"""The log of a long-running command, on standard error: plain lines, or one JSON object a line."""

import atexit
import json
import logging
import os
import select
import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from enum import StrEnum

from ied.server.log_writer import LAST_WORDS_S, LogWriter

_STANDARD_ERROR = 2
_BURST_S = 0.05
"""A traceback comes in many writes, which belong in one JSON record."""
_BURST_SIZE = 16_384


class LogFormat(StrEnum):
    PLAIN = "plain"
    JSON = "json"


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(log_format: str) -> None:
    """Start the log, after which nothing that writes to standard error waits for its reader."""
    if sys.stderr is None:  # it was closed
        return
    writer = LogWriter(_STANDARD_ERROR)
    if log_format == LogFormat.JSON:
        writer.setFormatter(JsonFormatter())
        logging.captureWarnings(True)
        sys.excepthook = lambda kind, error, trace: logging.getLogger("ied").critical(
            "stopped by an unexpected error", exc_info=(kind, error, trace)
        )
        _take_standard_error(writer, _log_burst, _BURST_S)
    else:
        writer.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        _take_standard_error(writer, writer.write, 0.0)
    logging.basicConfig(level=logging.WARNING, handlers=[writer], force=True)
    logging.getLogger("ied").setLevel(logging.INFO)


def _log_burst(burst: bytes) -> None:
    if text := burst.decode(errors="replace").strip():
        logging.getLogger("stderr").error("%s", text)


def _take_standard_error(writer: LogWriter, pass_on: Callable[[bytes], None], burst_s: float) -> None:
    """Send what bypasses `logging` to the log too: the final error, and the output of C code and the MMS child."""
    original = os.dup(_STANDARD_ERROR)
    reading, writing = os.pipe()
    os.dup2(writing, _STANDARD_ERROR)
    os.close(writing)

    def relay() -> None:
        while select.select([reading], [], []):
            time.sleep(burst_s)
            if not (burst := os.read(reading, _BURST_SIZE)):
                return
            pass_on(burst)

    def finish() -> None:
        sys.stderr.flush()
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_ERROR)
        thread.join(LAST_WORDS_S)
        if writer.finish():
            os.dup2(original, _STANDARD_ERROR)

    thread = threading.Thread(target=relay, name="stderr", daemon=True)
    thread.start()
    atexit.register(finish)
