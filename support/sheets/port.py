"""A serial port as a file that ends when it is told to, or when its cable is pulled."""

import io
import queue
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from .damage import Damage

# The first line of what a port gives, so that its record is later read in the same way.
PORT_MARK = b"# recorded from a serial port by nanorx\n"

_WAIT_S = 0.1  # between looks at whether to stop
_MOST_CHUNKS = 1 << 16
_RECENT_BYTES = 1 << 13


class Port(io.RawIOBase):
    """A thread empties the system's small buffer into any `record`, however busy the reader is.

    `recent` has the last bytes that have come. `fault` says why it ended, unless `stop` ended it.
    """

    def __init__(self, name: str, connection: Any, record: IO[bytes] | None) -> None:
        self.name = name
        self.damage = Damage()
        self.recent = b""
        self.fault: str | None = None
        self._connection = connection
        self._record = record
        self._chunks: queue.Queue[bytes] = queue.Queue(_MOST_CHUNKS)
        self._unread = b""
        self._stops = False
        self.has_ended = False
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (self._unread or self.has_ended):
            try:  # on Windows, a wait without a limit would ignore Ctrl-C
                self._unread = self._chunks.get(timeout=_WAIT_S)
            except queue.Empty:
                self.has_ended = not self._thread.is_alive() and self._chunks.empty()
        # A slow reader catches up.
        while len(self._unread) < len(buffer) and not self._chunks.empty():
            self._unread += self._chunks.get()
        given, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        buffer[: len(given)] = given
        return len(given)

    def stop(self) -> None:
        """The file ends after what has come so far. A signal's handler may call this."""
        self._stops = True

    def close(self) -> None:
        self.stop()
        while not self.closed and self.read(1 << 16):  # the thread may be waiting for room
            pass
        super().close()

    def _listen(self) -> None:
        try:
            self._keep(PORT_MARK)
            while not self._stops:
                self._keep(self._connection.read(self._connection.in_waiting or 1))
            self._keep(self._connection.read(self._connection.in_waiting))
        except OSError as error:
            self.fault = str(error)

    def _keep(self, chunk: bytes) -> None:
        if chunk:
            self.recent = (self.recent + chunk)[-_RECENT_BYTES:]
            self._chunks.put(chunk)
        if chunk and self._record:
            self._record.write(chunk)
            self._record.flush()


@contextmanager
def open_port(name: str, baud: int, record: Path | None, force: bool) -> Iterator[Port]:
    import serial

    if record and record.exists() and not force:
        raise InputError(f"{record} exists; give another name, or --force to replace it")
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(serial.Serial(name, baud, timeout=_WAIT_S, exclusive=True))
        except (OSError, ValueError, OverflowError) as error:
            raise InputError(
                f"{name}: {error}; check its name (`python -m serial.tools.list_ports`), --baud and your "
                "permission, and close any serial monitor"
            ) from None
        file = stack.enter_context(record.open("wb" if force else "xb")) if record else None
        yield stack.enter_context(Port(name, connection, file))
