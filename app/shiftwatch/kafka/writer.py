"""Writing records in order, with every delivery checked."""

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from ..errors import UserError
from ..settings.kafka import KafkaSettings
from .clients import producer_config
from .topics import failure

_DELIVERY_MILLISECONDS = 60_000
_ANY_PARTITION = -1
_LARGEST_REQUEST_BYTES = 64 << 20  # so that it is the topic's own limit that counts


class TopicWriter:
    """Records without a key all go to partition 0, which keeps their order."""

    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        self._settings = settings
        self._topic = topic
        self._error: KafkaError | None = None
        self._queued = 0
        self.delivered = 0
        self._producer = Producer(
            producer_config(settings)
            | {
                "on_delivery": self._note_delivery,
                "delivery.timeout.ms": _DELIVERY_MILLISECONDS,
                "message.max.bytes": _LARGEST_REQUEST_BYTES,
                "queue.buffering.max.kbytes": 2 * _LARGEST_REQUEST_BYTES >> 10,
            }
        )

    def write(self, key: bytes, value: bytes) -> None:
        partition = _ANY_PARTITION if key else 0
        while True:
            try:
                self._producer.produce(self._topic, value, key or None, partition)
                break
            except BufferError:
                self.wait(0.05)
            except KafkaException as error:
                raise self._failure(self._error or error.args[0]) from None
        self._queued += 1
        if self._queued % 1000 == 0:
            self.wait(0)

    def wait(self, seconds: float) -> None:
        """For at most this long, taking in delivery reports."""
        self._producer.poll(seconds)
        if self._error is not None:
            raise self._failure(self._error)

    def finish(self) -> None:
        while len(self._producer):
            self._producer.flush(0.2)
            self.wait(0)

    def _note_delivery(self, error: KafkaError | None, _: Message) -> None:
        if error is None:
            self.delivered += 1
        elif self._error is None:
            self._error = error

    def _failure(self, error: KafkaError) -> Exception:
        self._producer.purge(in_flight=False)
        self._producer.flush(1)
        progress = f"{self.delivered:,} records were written"
        if error.code() == KafkaError.MSG_SIZE_TOO_LARGE:
            return UserError(
                f"A record is too large for the topic {self._topic}; raise the topic's "
                f"max.message.bytes. {progress}."
            )
        if error.code() == KafkaError.INVALID_RECORD:
            return UserError(
                f"The topic {self._topic} refused a record: {error.str()}. A compacted topic needs "
                f"--key. {progress}."
            )
        cause = failure(error, self._settings, f"write to the topic {self._topic}")
        return type(cause)(f"{cause} {progress}.")
