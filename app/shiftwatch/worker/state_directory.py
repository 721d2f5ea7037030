"""The directory that one worker has to itself, and the identity that goes with it."""

import fcntl
import hashlib
import itertools
import secrets
import socket
from contextlib import suppress
from pathlib import Path

from ..errors import UserError


class StateDirectory:
    """Workers that are given the same `state_dir` each lock a numbered directory within it.

    Attributes:
        worker_id: The same after a restart in place, and different in a copy of the directory.
    """

    def __init__(self, root: Path, app_id: str) -> None:
        try:
            for number in itertools.count():
                self.path = root.expanduser().resolve() / app_id / f"worker-{number}"
                if self._try_lock():
                    break
            token = self.path / "token"
            if not token.exists():
                token.write_text(secrets.token_hex(8))
            place = repr((socket.gethostname(), self.path, token.read_bytes()))
        except OSError as error:
            raise UserError(
                f"Cannot use the state directory {root}: {error.strerror}. "
                "Give a writable one with --state-dir."
            ) from None
        self.worker_id = hashlib.blake2b(place.encode(), digest_size=8).hexdigest()
        self._membership = self.path / f"member-{self.worker_id}"

    def former_member(self) -> str | None:
        """The group's name for the process that last held this lock, which is therefore dead."""
        with suppress(OSError, ValueError):
            return self._membership.read_text() or None
        return None

    def note_member(self, member_id: str) -> None:
        for stale in self.path.glob("member-*"):
            stale.unlink()
        self._membership.write_text(member_id)

    def size(self) -> int:
        total = 0
        for file in self.path.glob("**/*.db/*"):
            with suppress(FileNotFoundError):  # compacted away meanwhile
                total += file.stat().st_size
        return total

    def unlock(self) -> None:
        self._lock.close()

    def _try_lock(self) -> bool:
        self.path.mkdir(parents=True, exist_ok=True)
        self._lock = (self.path / "lock").open("a")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            return False
        return True
