"""Making sure that Ctrl-C arrives.

CasADi calls Python while it converts arguments and iterates. An interrupt that falls there is
dropped, or comes out as another error. So the interrupt is noted, and raised again.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_noted: list[BaseException] = []


@contextmanager
def interruptible() -> Iterator[None]:
    """End with the KeyboardInterrupt of a Ctrl-C that came meanwhile, whoever caught it."""
    handler = signal.getsignal(signal.SIGINT)
    if not (_in_main_thread() and callable(handler)):
        yield
        return

    def noting(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as interrupt:
            _noted.append(interrupt)
            raise

    earlier = len(_noted)
    try:
        signal.signal(signal.SIGINT, noting)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        noted = _noted[earlier:]
        # An enclosing block has noted it too, and keeps it in case it is caught on the way out.
        del _noted[earlier + (getattr(handler, "__code__", None) is noting.__code__) :]
        if noted:
            raise noted[0] from None


def raise_if_interrupted() -> None:
    """Call it in long loops, so that a dropped interrupt does not wait for the block's end."""
    if _noted and _in_main_thread():
        raise _noted[0] from None


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
