"""The daemon's own log: JSON Lines in rotating files, with uvicorn's warnings among them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

import structlog
from structlog.stdlib import ProcessorFormatter

OLD_FILES = 5

log = structlog.wrap_logger(
    logging.getLogger("market.daemon"),
    processors=[ProcessorFormatter.wrap_for_formatter],
    wrapper_class=structlog.stdlib.BoundLogger,
)


@contextmanager
def logging_to(path: Path, max_bytes: int) -> Iterator[None]:
    """Errors also go to standard error, where a service manager keeps them."""
    formatter = ProcessorFormatter(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            ProcessorFormatter.remove_processors_meta,
            structlog.processors.JSONRenderer(),
        ]
    )
    file, terminal = RotatingFileHandler(path, "a", max_bytes, OLD_FILES, "utf-8"), logging.StreamHandler()
    terminal.setLevel(logging.ERROR)
    for handler in (file, terminal):
        handler.setFormatter(formatter)
    levels = {"market.daemon": logging.INFO, "uvicorn.error": logging.WARNING}
    for name, level in levels.items():
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [file, terminal], False
        logger.setLevel(level)
    try:
        yield
    finally:
        for name in levels:
            logging.getLogger(name).handlers = []
        file.close()
