"""Results go to standard output; progress, notices and warnings go to standard error."""

import contextlib
import logging
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator

from orsbench.report.document import Document

_PROGRESS_AFTER_S = 1.0
_MOST_WARNINGS = 20


class NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def tell(message: str) -> None:
    from orsbench.report.formats import printable

    for line in map(printable, message.split("\n")):
        if sys.stderr.isatty():  # a log keeps each message on one line, for grep
            width = shutil.get_terminal_size().columns
            line = textwrap.fill(line, width, subsequent_indent="  ", break_on_hyphens=False)
        print(line, file=sys.stderr)


def show(document: Document, format_name: str) -> None:
    from orsbench.report.formats import write_document

    write_document(document, format_name, sys.stdout)
    sys.stdout.flush()
    for warning in document.warnings[:_MOST_WARNINGS]:
        tell(f"warning: {warning}")
    if (more := len(document.warnings) - _MOST_WARNINGS) > 0:
        tell(f"warning: and {more:,} more, which --format json lists")


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done. Short runs and pipes show no bar.

    What a user's policy prints meanwhile goes to standard error, to keep the results clean.
    """
    with contextlib.redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield lambda done: None
            return

        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(console=Console(file=sys.stderr), transient=True)
        task = bar.add_task(label, total=1.0)
        visible_at = time.monotonic() + _PROGRESS_AFTER_S

        def report(done: float) -> None:
            bar.update(task, completed=done)
            if time.monotonic() > visible_at:
                bar.start()

        try:
            yield report
        finally:
            if bar.live.is_started:
                bar.stop()
