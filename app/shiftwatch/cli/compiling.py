"""Explains the pause when a kernel is not yet in numba's cache."""

from collections.abc import Callable

from numba.core import event


class _Announcer(event.Listener):
    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._announced = False

    def on_start(self, _: event.Event) -> None:
        if not self._announced:
            self._announced = True
            self._notify("Compiling kernels. This happens once, and can take half a minute.")

    def on_end(self, _: event.Event) -> None:
        """Required of a listener."""


def announce_compiling(notify: Callable[[str], None]) -> None:
    event.register("numba:compile", _Announcer(notify))
