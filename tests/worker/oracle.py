"""What an uninterrupted run of the same monitors gives, beside what the workers gave."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import orjson

from shiftwatch.decode.decoder import Decoder
from shiftwatch.monitor.admission import LAST_POSITION, NEXT_POSITION, SEEN_AT
from shiftwatch.monitor.monitor import Monitor
from shiftwatch.worker.progress import PROGRESS_KEY, row_prefix
from tests.event_schemas import checked


class Verdict(NamedTuple):
    """Outputs are events and dead letters. One that differs at all is both lost and unexpected."""

    outputs: int
    lost: list
    duplicated: list
    unexpected: list
    keys: int
    wrong_states: list


class Oracle:
    """Reads a fleet's input now, so it may be asked after the input has gone."""

    def __init__(self, fleet):
        self.outputs, self.states = Counter(), {}
        self._fleet = fleet
        self._monitors = {}
        for settings in fleet.settings.monitor:
            partitions = defaultdict(list)
            for message in fleet.broker.read(settings.topic):
                partitions[message.partition()].append(message)
            decoder = Decoder(settings, fleet.settings.kafka)
            monitor = Monitor(settings, decoder.key_label)
            self._monitors[settings.topic, row_prefix(settings.label)] = monitor
            for partition, messages in partitions.items():
                self._run(monitor, decoder, partition, messages)

    def verdict(self):
        found = Counter(map(_event, checked(self._fleet.events())))
        for letter in self._fleet.dead_letters():
            notes = {name.removeprefix("shiftwatch."): text for name, text in letter.headers()}
            place = [notes[name].decode() for name in ("monitor", "topic", "partition", "offset")]
            found[(*place, letter.key(), letter.value())] += 1
        stored = self._stored_states()
        return Verdict(
            len(self.outputs),
            [output for output in self.outputs if output not in found],
            [output for output, count in found.items() if count > 1],
            [output for output in found if output not in self.outputs],
            len(self.states),
            [key for key in self.states | stored if self.states.get(key) != stored.get(key)],
        )

    def _run(self, monitor, decoder, partition, messages):
        decoded = decoder.decode(
            [message.key() for message in messages],
            [message.value() for message in messages],
            np.array([message.offset() for message in messages]),
            np.array([message.timestamp()[1] for message in messages]),
        )
        states = monitor.new_states()
        slots = {key: states.add(key, partition) for key in dict.fromkeys(decoded.columns.keys)}
        chosen = np.array([slots[key] for key in decoded.columns.keys], np.int64)
        events = monitor.process(states, chosen, decoded.columns).events
        self.outputs.update(_event(event.body) for event in events)
        label, topic = monitor.settings.label, monitor.settings.topic
        for reject in decoded.rejects:
            message = messages[reject.record]
            place = label, topic, str(partition), str(message.offset())
            self.outputs[(*place, message.key(), message.value())] += 1
        for key, slot in slots.items():
            self.states[topic, label, key] = _words(monitor, states.dump(slot))

    def _stored_states(self):
        states = {}
        for source in self._fleet.sources:
            rows = {each.key(): each.value() for each in self._fleet.broker.read(source.changelog)}
            for (topic, prefix), monitor in self._monitors.items():
                for key, row in rows.items():
                    is_ours = topic == source.input_topic and key.startswith(prefix)
                    if is_ours and row is not None and key != PROGRESS_KEY:
                        place = topic, monitor.settings.label, key.removeprefix(prefix)
                        states[place] = _words(monitor, row)
        return states


def assert_exact(fleet, oracle=None, at_least=20):
    """Every output once, and every key's stored state bit for bit."""
    verdict = (oracle or Oracle(fleet)).verdict()
    assert verdict.outputs >= at_least
    faults = verdict.lost, verdict.duplicated, verdict.unexpected, verdict.wrong_states
    assert not any(faults), f"{[(len(fault), fault[:2]) for fault in faults]}\n{fleet.logs}"


def _event(body):
    return orjson.dumps(body, option=orjson.OPT_SORT_KEYS)


def _words(monitor, row):
    words = monitor.layout.decode(row).copy()
    words[SEEN_AT] = 0
    if monitor.settings.key:  # these count in the by-key topic, or name a partition too
        words[[NEXT_POSITION, LAST_POSITION]] = 0
    return words.tobytes()
