"""Finding the input topics, and creating the output and internal topics that are missing."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ..errors import UserError
from ..kafka.topics import OutputTopics, TopicInfo
from ..settings.mistakes import nearest
from ..settings.root import Settings
from .cluster import Cluster
from .sources import Source

_log = logging.getLogger(__name__)
_NOTICE_SECONDS = 10.0
USUAL_RECORD_LIMIT = 1_000_000
_CHANGELOG_CONFIG = {
    "cleanup.policy": "compact",
    # The segment being written is never compacted, and recovery reads all of it.
    "segment.bytes": str(64 << 20),
    "segment.ms": str(3_600_000),
}


@dataclass(frozen=True)
class Provisions:
    """
    Attributes:
        topics: Every source and changelog, by name.
        written: Every topic that is written to.
        record_limit: The bytes that all of those accept in one batch of records.
    """

    topics: dict[str, TopicInfo]
    written: tuple[str, ...]
    record_limit: int
    dead_letter_limit: int


def event_topics(settings: Settings) -> list[str]:
    outputs = OutputTopics.of(settings.kafka)
    forecasts = [outputs.forecasts] * any(monitor.forecasts for monitor in settings.monitor)
    return [outputs.changepoints, outputs.outliers, *forecasts]


def provision(
    cluster: Cluster,
    settings: Settings,
    sources: Sequence[Source],
    row_bytes: int,
    on_missing: Callable[[], None],
) -> Provisions:
    """Wait for the input topics, calling `on_missing` meanwhile, and see to the others."""
    dead_letters = OutputTopics.of(settings.kafka).dead_letters
    written = [*event_topics(settings), dead_letters]
    topics: dict[str, TopicInfo] = {}
    for source in sources:
        if source.filled_from is None:
            found = _wait_for(cluster, source.topic, on_missing)
            cluster.require(source.topic, "READ")
        else:
            found = cluster.ensure(source.topic, topics[source.filled_from].partitions)
            written.append(source.topic)
        topics[source.topic] = found
        topics[source.changelog] = ensure_changelog(cluster, source, found.partitions, row_bytes)
        if topics[source.changelog].partitions != found.partitions:
            raise partitions_changed(source, topics[source.changelog].partitions, found.partitions)
        written.append(source.changelog)
    limits = {}
    for topic in written:
        if topic not in topics:
            cluster.ensure(topic)
        cluster.require(topic, "WRITE", *["READ"] * (topic in topics))
        config = cluster.config(topic)
        limits[topic] = int(config.get("max.message.bytes", USUAL_RECORD_LIMIT))
        if any(topic == source.changelog for source in sources):
            _check_changelog(topic, config, row_bytes)
    return Provisions(topics, tuple(written), min(limits.values()), limits[dead_letters])


def ensure_changelog(
    cluster: Cluster, source: Source, partitions: int, row_bytes: int
) -> TopicInfo:
    config = dict(_CHANGELOG_CONFIG)
    if 2 * row_bytes > USUAL_RECORD_LIMIT:
        config["max.message.bytes"] = str(2 * row_bytes)
    return cluster.ensure(source.changelog, partitions, config)


def partitions_changed(source: Source, before: int, now: int) -> UserError:
    return UserError(
        f"The topic {source.topic} has {now} partitions, but its stored state "
        f"({source.changelog}) has {before}, so keys may have moved away from their state. "
        f"Discard it with `shiftwatch state reset --topic {source.input_topic}`."
    )


def _wait_for(cluster: Cluster, topic: str, on_missing: Callable[[], None]) -> TopicInfo:
    next_notice = 0.0
    while (found := cluster.describe(topic)) is None:
        if time.monotonic() >= next_notice:
            advice = nearest(topic, cluster.names()) or "Create it, or check its name."
            _log.warning(
                "Waiting for the topic %s, which does not exist. %s", topic, advice.strip()
            )
            next_notice = time.monotonic() + _NOTICE_SECONDS
        on_missing()
        time.sleep(0.25)
    return found


def _check_changelog(name: str, config: Mapping[str, str], row_bytes: int) -> None:
    policy = config.get("cleanup.policy", "compact")
    is_unlimited = config.get("retention.ms") == config.get("retention.bytes") == "-1"
    if "compact" not in policy or ("delete" in policy and not is_unlimited):
        raise UserError(
            f"The changelog {name} has cleanup.policy={policy}, so the state of quiet keys "
            "would expire. Set cleanup.policy=compact on it."
        )
    # A new key's row compresses to nothing, so a write would fail only after warm-up.
    if (limit := int(config.get("max.message.bytes", 2 * row_bytes))) < 1.1 * row_bytes:
        raise UserError(
            f"The changelog {name} has max.message.bytes={limit}, but a key's state takes "
            f"{row_bytes} bytes. Set max.message.bytes={2 * row_bytes} on it."
        )
