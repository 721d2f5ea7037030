import os
import socket
import subprocess
import sys

LAUNCHER = [sys.executable, "-m", "shiftwatch.kafka.local_broker"]


def refusal(*arguments, **options):
    done = subprocess.run([*LAUNCHER, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    return done.stderr


def test_without_java_or_maven_it_says_what_to_install(tmp_path):
    bare = os.environ | {"PATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    assert "needs Java 17 or newer and Maven" in refusal(env=bare)


def test_a_port_in_use_is_named(java):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"127.0.0.1:{port}" in refusal("--port", str(port))
