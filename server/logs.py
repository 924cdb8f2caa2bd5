"""Logs: one event a line on stderr, as JSON unless a person is watching."""

import logging
import sys

import structlog

from server.settings import Logging


class _OtherLibraries(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # aiohttp quotes a malformed request, which may hold a token: name only the kind of fault.
        fault = record.exc_info[0].__name__ if record.exc_info and record.exc_info[0] else None
        trace = (
            None if (fault or "").startswith(("Bad", "Invalid", "LineTooLong")) else record.exc_info
        )
        structlog.get_logger().warning(
            record.getMessage(), library=record.name, fault=fault, exc_info=trace
        )


def configure(settings: Logging) -> None:
    for_people = settings.format == "text" or (settings.format == "auto" and sys.stderr.isatty())
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso"),
            structlog.processors.format_exc_info,
            structlog.dev.ConsoleRenderer(repr_native_str=True)
            if for_people
            else structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(settings.level),
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )
    logging.basicConfig(handlers=[_OtherLibraries()], level=logging.WARNING, force=True)
