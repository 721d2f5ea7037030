"""The log, on standard error, as text or as one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

from ..settings.observe import LogSettings
from ..text import printable


class _TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        level = "" if record.levelno == logging.INFO else f"{record.levelname.lower()}: "
        return f"{self.formatTime(record, '%H:%M:%S')} {level}{printable(record.message)}"


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        entry = {
            "time": moment.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def set_up_logging(settings: LogSettings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter() if settings.format == "json" else _TextFormatter())
    # Libraries stay above debug level, at which some of them print credentials.
    libraries = logging.INFO if settings.level == "debug" else logging.ERROR
    logging.basicConfig(handlers=[handler], level=libraries, force=True)
    logging.getLogger("shiftwatch").setLevel(settings.level.upper())
    logging.captureWarnings(True)
