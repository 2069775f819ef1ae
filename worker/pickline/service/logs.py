"""Log lines as JSON or text, with the job or line that they concern and without passwords."""

import json
import logging
import sys
from datetime import UTC, datetime

from pickline.settings import Settings

_FIELDS = ("job_id", "kind", "line", "queue", "status", "seconds", "attempt")


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._redact = settings.redact
        default_format = "text" if sys.stderr.isatty() else "json"
        self._as_json = (settings.log_format or default_format) == "json"

    def format(self, record: logging.LogRecord) -> str:
        fields = {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
        time = datetime.fromtimestamp(record.created, UTC)
        level = record.levelname.lower()
        message = self._redact(super().format(record))
        if self._as_json:
            stamp = time.isoformat(timespec="milliseconds")
            return json.dumps({"time": stamp, "level": level, "message": message, **fields})
        details = "".join(f" {name}={value}" for name, value in fields.items())
        return f"{time.astimezone():%H:%M:%S} {level:7} {message}{details}"


def configure(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("pickline").setLevel(logging.INFO)
    logging.captureWarnings(True)
