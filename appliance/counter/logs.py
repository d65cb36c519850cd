"""Logging that cannot hold personal data."""

import logging
import threading
import traceback
from typing import Any


class WithoutValues(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        record.exc_text = None  # another formatter may have left the whole text there
        return super().format(record)

    def formatException(self, ei: Any) -> str:
        """Where it failed and the kind of error, but not the error's text, which may quote a card."""
        kind, _, trace = ei
        return "".join(traceback.format_tb(trace)) + getattr(kind, "__name__", "")


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(WithoutValues("%(levelname)s %(name)s: %(message)s"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("appliance").setLevel(logging.INFO)
    threading.excepthook = lambda failure: logging.error("A thread failed.", exc_info=failure.exc_value)
