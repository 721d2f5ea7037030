"""What every contender shares. It runs in peers' environments too, so it imports no package."""

import json
import sys
import time
from typing import Any, NamedTuple


class Job(NamedTuple):
    broker: str
    topic: str
    app_id: str
    folder: str
    records: int  # stop after this many
    settings: dict[str, Any]  # further flags of Shiftwatch's

    @classmethod
    def from_command_line(cls) -> "Job":
        return cls(**json.loads(sys.argv[1]))


class Meter:
    """CPU of all threads, from the first record to `report`, so start-up is left out."""

    def __init__(self) -> None:
        self.count = 0

    def start(self, already_done: int = 0) -> None:
        self._skipped = already_done
        self._cpu = time.process_time()
        print("started", flush=True)

    def tick(self) -> int:
        if self.count == 0:
            self.start()
        self.count += 1
        return self.count

    def report(self, **further: Any) -> None:
        result = {
            "records": self.count - self._skipped,
            "cpu_seconds": time.process_time() - self._cpu,
        }
        print(json.dumps(result | further), flush=True)
