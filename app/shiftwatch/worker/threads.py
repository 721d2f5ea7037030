"""Blocking work, kept off the event loop."""

import asyncio
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class JobThread:
    """Runs jobs in turn. Unlike the standard executor's, it cannot keep a process from ending."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]
        self._jobs = queue.SimpleQueue()
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def submit(self, job: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        future: Future[_Result] = Future()
        self._jobs.put((future, partial(job, *arguments)))
        return future

    async def run(self, job: Callable[..., _Result], *arguments: Any) -> _Result:
        return await asyncio.wrap_future(self.submit(job, *arguments))

    def close(self) -> None:
        self._jobs.put(None)

    def _run(self) -> None:
        while entry := self._jobs.get():
            future, job = entry
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)
            del entry, future, job
