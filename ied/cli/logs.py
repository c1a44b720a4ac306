"""The log of a long-running command, on standard error: plain lines, or one JSON object a line."""

import atexit
import json
import logging
import os
import select
import sys
import threading
import time
from datetime import UTC, datetime
from enum import StrEnum

_BURST_S = 0.05
_BURST_SIZE = 65_536
_LAST_WORDS_S = 2.0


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
    if log_format == LogFormat.JSON:
        handler = logging.StreamHandler(os.fdopen(os.dup(sys.stderr.fileno()), "w"))
        handler.setFormatter(JsonFormatter())
        logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
        logging.captureWarnings(True)
        sys.excepthook = lambda kind, error, trace: logging.getLogger("ied").critical(
            "stopped by an unexpected error", exc_info=(kind, error, trace)
        )
        _log_standard_error()
    else:
        logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", force=True)
    for package in ("ied", "services"):
        logging.getLogger(package).setLevel(logging.INFO)


def _log_standard_error() -> None:
    """What bypasses `logging` becomes a record too: the final error, and the words of C code and the MMS child."""
    descriptor = sys.stderr.fileno()
    original, (reading, writing) = os.dup(descriptor), os.pipe()
    os.dup2(writing, descriptor)
    os.close(writing)

    def relay() -> None:
        while select.select([reading], [], []):
            time.sleep(_BURST_S)  # a traceback comes in many writes
            if not (burst := os.read(reading, _BURST_SIZE)):
                return
            if text := burst.decode(errors="replace").strip():
                logging.getLogger("stderr").error("%s", text)

    def finish() -> None:
        sys.stderr.flush()
        os.dup2(original, descriptor)
        thread.join(_LAST_WORDS_S)

    thread = threading.Thread(target=relay, name="stderr", daemon=True)
    thread.start()
    atexit.register(finish)
