"""Apache Kafka's jars: fetched through Maven once, and run on the Java that is installed."""

import os
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from ..errors import FatalError, UserError

KAFKA_VERSION = "4.4.0"
_ARTIFACTS = (
    ("org.apache.kafka", "kafka_2.13", KAFKA_VERSION),
    ("org.apache.kafka", "kafka-tools", KAFKA_VERSION),
    # Kafka logs through SLF4J, which is silent without a binding.
    ("org.apache.logging.log4j", "log4j-slf4j-impl", "2.25.5"),
)
_LEAST_JAVA = 17
# For a quick start and a small footprint rather than peak throughput.
_JVM_FLAGS = ("-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")


def missing_tools() -> str | None:
    """What must be installed before Kafka can run here, as a sentence; None if nothing."""
    needs = []
    if _java_version() < _LEAST_JAVA:
        needs.append(f"Java {_LEAST_JAVA} or newer")
    if not _jar_folder().is_dir() and shutil.which("mvn") is None:
        needs.append("Maven")
    if not needs:
        return None
    return (
        f"Apache Kafka needs {' and '.join(needs)} on the PATH (Debian and Ubuntu: "
        "apt install default-jre-headless maven; macOS: brew install maven)."
    )


def has_jars() -> bool:
    return _jar_folder().is_dir()


def java_command(main_class: str, *jvm_options: str) -> list[str]:
    """The command that runs one of Kafka's classes. Fetches the jars on first use."""
    if missing := missing_tools():
        raise UserError(missing)
    if not has_jars():
        _fetch_jars(_jar_folder())
    return ["java", *_JVM_FLAGS, *jvm_options, "-cp", str(_jar_folder() / "*"), main_class]


def _jar_folder() -> Path:
    cache_home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache_home, "shiftwatch", f"kafka-{KAFKA_VERSION}")


@cache
def _java_version() -> int:
    try:
        banner = subprocess.run(["java", "-version"], capture_output=True, text=True).stderr
    except OSError:
        return 0
    match = re.search(r'version "(\d+)', banner)
    return int(match[1]) if match else 0


def _fetch_jars(folder: Path) -> None:
    dependencies = "".join(
        f"<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId>"
        f"<version>{version}</version></dependency>"
        for group, name, version in _ARTIFACTS
    )
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Renamed into place when whole, so an interrupted or simultaneous fetch does no harm.
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        project, jars = Path(scratch, "pom.xml"), Path(scratch, "jars")
        project.write_text(
            "<project><modelVersion>4.0.0</modelVersion><groupId>shiftwatch</groupId>"
            "<artifactId>local-broker</artifactId><version>0</version>"
            f"<dependencies>{dependencies}</dependencies></project>"
        )
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={jars}"]
        maven = subprocess.run(
            ["mvn", "--quiet", "--batch-mode", "--file", str(project), *goal],
            capture_output=True,
            text=True,
        )
        if maven.returncode:
            raise FatalError(f"Maven could not fetch Apache Kafka:\n{maven.stdout[-2000:]}")
        try:
            jars.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
