"""The work of `shiftwatch tail`."""

import contextlib
import sys
import time
from itertools import groupby
from typing import Any

from confluent_kafka import Message

from ..decode.errors import RegistryUnavailableError, UnreadableError, quote
from ..errors import FatalError, UserError
from ..kafka.connection import COMMAND_PATIENCE_SECONDS, connect
from ..kafka.event_encoding import EventReader
from ..kafka.reader import TopicReader
from ..kafka.topics import BrokerUnavailableError, OutputTopics, Topics
from ..settings.root import Settings
from ..text import key_text, printable
from .output import EventPrinter, notify, write_json_lines

_DEAD_LETTER = "dead_letter"
_HEADER_PREFIX = "shiftwatch."
_LOOK_AGAIN_SECONDS = 2.0
# History is gathered up to this many events, so that topics and partitions can be merged by time.
_MOST_SORTED = 100_000


class Tail:
    def __init__(self, settings: Settings, topics: list[str], *, as_json: bool) -> None:
        self._kafka = settings.kafka
        self._names = list(dict.fromkeys(topics))
        self._dead_letters = OutputTopics.of(settings.kafka).dead_letters
        self._as_json = as_json or not sys.stdout.isatty()
        self._printer = EventPrinter(as_json=as_json, with_monitor=True)
        self._events = EventReader(settings.kafka)

    def run(self, *, only_new: bool, to_end: bool) -> None:
        admin = connect(self._kafka, patience_seconds=COMMAND_PATIENCE_SECONDS, notify=notify)
        topics = Topics(admin, self._kafka)
        with TopicReader(self._kafka, notify) as reader, contextlib.suppress(KeyboardInterrupt):
            if not self._add_topics(topics, reader, 0 if only_new else None):
                absence = self._describe_absence(topics)
                if to_end:
                    raise UserError(absence)
                notify(f"{absence} Waiting.")
            elif not to_end:
                notify(f"Following {', '.join(self._names)}; Ctrl-C stops.")
            looked_at = time.monotonic()
            while not (to_end and reader.caught_up):
                self._print(self._gather(reader, to_end=to_end))
                if not to_end and time.monotonic() - looked_at > _LOOK_AGAIN_SECONDS:
                    with contextlib.suppress(BrokerUnavailableError):
                        self._add_topics(topics, reader, None)
                    looked_at = time.monotonic()

    def _add_topics(self, topics: Topics, reader: TopicReader, last: int | None) -> bool:
        found = list(filter(None, map(topics.describe, self._names)))
        for topic in found:
            reader.add(topic, last)
        return bool(found)

    def _describe_absence(self, topics: Topics) -> str:
        suffix = ".changepoints"
        others = sorted(
            name.removesuffix(suffix) for name in topics.names() if name.endswith(suffix)
        )
        advice = f"or give --app-id, such as {', '.join(others[:5])}" if others else "first"
        return f"There is no topic {self._names[0]} yet. Start a worker {advice}."

    def _gather(self, reader: TopicReader, *, to_end: bool) -> list[Message]:
        messages = fresh = reader.poll()
        while not reader.caught_up and len(messages) < _MOST_SORTED and (fresh or to_end):
            reader.check_progress()
            messages += (fresh := reader.poll())
        return messages

    def _print(self, messages: list[Message]) -> None:
        bodies = sorted(filter(None, map(self._body, messages)), key=_when_known)
        for is_dead, group in groupby(bodies, lambda body: body["type"] == _DEAD_LETTER):
            if not is_dead:
                self._printer.print(list(group))
            elif self._as_json:
                write_json_lines(group)
            else:
                print("\n".join(map(_dead_letter_line, group)), flush=True)

    def _body(self, message: Message) -> dict[str, Any] | None:
        if message.topic() == self._dead_letters:
            return _dead_letter(message)
        try:
            return self._events.read(message.value() or b"")
        except UnreadableError as error:
            place = f"{message.topic()}[{message.partition()}] offset {message.offset()}"
            notify(f"Skipped {place}: {error.detail}.")
            return None
        except RegistryUnavailableError as error:
            raise FatalError(str(error)) from None


def _when_known(body: dict[str, Any]) -> tuple[bool, str, int]:
    """Dead letters have no time, and come last."""
    offset = body["source"].get("offset") if isinstance(body["source"], dict) else None
    known = str(body.get("detected_time") or "").removesuffix("Z")
    return body["type"] == _DEAD_LETTER, known, offset if isinstance(offset, int) else 0


def _dead_letter(message: Message) -> dict[str, Any]:
    pairs: Any = message.headers() or ()
    # Ours come after the record's own, so they win if it was a dead letter before.
    headers = {
        name.removeprefix(_HEADER_PREFIX): _text(value)
        for name, value in pairs
        if name.startswith(_HEADER_PREFIX)
    }
    place = {name: headers.get(name) or "" for name in ("partition", "offset")}
    return {
        "id": headers.get("id"),
        "type": _DEAD_LETTER,
        **{name: headers.get(name) for name in ("monitor", "reason", "detail")},
        "key": _text(message.key()),
        "value": _text(message.value()),
        "truncated": "truncated" in headers,
        "source": {
            "topic": headers.get("topic"),
            **{name: int(text) if text.isdecimal() else None for name, text in place.items()},
        },
    }


def _text(content: bytes | None) -> str | None:
    return None if content is None else key_text(content)


def _dead_letter_line(body: dict[str, Any]) -> str:
    place = "{topic}[{partition}] offset {offset}".format(**body["source"])
    return printable(
        f"dead letter  {body['monitor']}  {place}  {body['reason']}: {body['detail']}  "
        f"{quote(body['value'])}"
    )
