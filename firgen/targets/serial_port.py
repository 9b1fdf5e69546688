"""A board on a serial port, through pyserial."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from firgen.errors import FirgenError
from firgen.targets.link import Wire
from firgen.targets.protocol import LinkError

BAUD = 115_200

# Set once, since pyserial configures the whole port again for each new time limit.
_POLL_SECONDS = 0.02
_BITS_PER_BYTE = 10


class SerialPort(Wire):
    """8 data bits, no parity, one stop bit and no flow control."""

    def __init__(self, port: str, *, baud: int, timeout: float) -> None:
        try:
            import serial
        except ImportError:
            raise FirgenError(
                "A serial port needs pyserial. Install it: pip install pyserial"
            ) from None
        self.name = f"the board on {port}"
        self.advice = (
            f"Check the cable, the power, and that it runs firgen's test runner at {baud} baud."
        )
        self.seconds_per_byte = _BITS_PER_BYTE / baud
        try:
            self._port = serial.serial_for_url(
                port, baud, timeout=_POLL_SECONDS, write_timeout=timeout, exclusive=True
            )
        except (OSError, ValueError, NotImplementedError) as error:
            raise LinkError(f"Cannot open {port}: {_why_not_open(error)}") from error

    def send(self, data: bytes) -> None:
        with self._as_link_fault():
            self._port.write(data)

    def receive(self, seconds: float) -> bytes:
        with self._as_link_fault():
            return self._port.read(max(1, self._port.in_waiting))

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    @contextmanager
    def _as_link_fault(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(f"Link fault: lost {self.name} ({error}). {self.advice}") from error


def _why_not_open(error: Exception) -> str:
    from serial.tools.list_ports import comports

    number = getattr(error, "errno", None)
    # On Windows, pyserial gives the cause only as text, and a port that is in use denies access.
    if number is None and "PermissionError" in str(error):
        number = errno.EBUSY
    elif number is None and "FileNotFoundError" in str(error):
        number = errno.ENOENT
    if number == errno.EACCES:
        return "permission denied. On Linux, join the group that owns it, often dialout."
    if number in (errno.EBUSY, errno.EAGAIN):
        return "another program has it. Close any serial monitor."
    found = ", ".join(sorted(port.device for port in comports())) or "none"
    return f"{os.strerror(number) if number else error}. Serial ports on this machine: {found}."
