import io
import os
import threading
import time

from rbtr_cli.batch.console import Console
from rbtr_cli.media.pictures.quiet import quiet


class WindowsConsole(io.StringIO):
    """It writes through descriptor 2, and raises while that is not the console."""

    def __init__(self):
        super().__init__()
        self._own, self.failures = os.fstat(2), 0

    def isatty(self):
        return True

    def write(self, text):
        if not os.path.samestat(os.fstat(2), self._own):
            self.failures += 1
            raise OSError(22, "The handle is invalid")
        return super().write(text)


def test_the_bar_and_warnings_wait_while_a_library_is_silenced(monkeypatch, capfd):
    monkeypatch.setattr("sys.stderr", screen := WindowsConsole())
    with Console(1, quiet=False) as console:
        warning = threading.Thread(target=console.warn, args=("a.jpg", "mind this"), daemon=True)
        with quiet():
            warning.start()
            time.sleep(0.5)  # The bar is due twice.
        warning.join(10)
    assert not screen.failures and "a.jpg: mind this" in screen.getvalue()
