"""Runs `shiftwatch` as a user does: in a process of its own."""

import json
import os
import pty
import subprocess
import sys

from tests.event_schemas import checked

SHIFTWATCH = [sys.executable, "-m", "shiftwatch"]


def shiftwatch(*arguments, status=0, **options):
    command = [*SHIFTWATCH, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def events_from(*arguments, **options):
    return checked(list(map(json.loads, shiftwatch(*arguments, **options).stdout.splitlines())))


def on_terminal(*arguments):
    """What a terminal receives, escape codes included."""
    ours, theirs = pty.openpty()
    command = [*SHIFTWATCH, *map(str, arguments)]
    received = b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs), open(ours, "rb", 0) as terminal:
        os.close(theirs)
        try:
            while chunk := terminal.read(4096):
                received += chunk
        except OSError:  # how Linux reports that the other end has closed
            pass
    return received.decode()
