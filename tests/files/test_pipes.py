import gzip
import io
import os
import sys
from contextlib import closing
from pathlib import Path

import pytest

from shiftwatch.files import pipe, progress
from shiftwatch.files.source import open_source
from shiftwatch.settings.file import FileSettings
from shiftwatch.settings.monitor import MonitorSettings
from tests.files.reading import lines, read_path

NEWEST_FIRST = lines("time,load", "2024-01-03,3", "2024-01-02,2", "2024-01-01,1").encode()


@pytest.fixture
def feed(monkeypatch):
    """The writing end of standard input."""
    monkeypatch.setattr(pipe, "_PATIENCE_SECONDS", 0.05)
    reading, writing = os.pipe()
    with os.fdopen(reading) as standard_input, os.fdopen(writing, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", standard_input)
        yield writer


def opened(notices, **monitor):
    return open_source(Path("-"), MonitorSettings(**monitor), FileSettings(), notices.append)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_pipe_that_ends_is_read_as_a_file(feed, pack):
    feed.write(pack(NEWEST_FIRST))
    feed.close()
    assert read_path(Path("-")).values == [1, 2, 3]


@pytest.mark.parametrize(
    ("start", "rest"),
    [
        (b"1.5\n2", b".5\n"),
        (b"year,load\n1999,1.500\n2000,2", b".500\n"),
        (b"time;load\r\n31.01.2024;1,5\r\n01.02.2024;2", b",5\r\n"),
        (b'{"site": "a", "kw": 1.5}\n{"site": "Z\xc3', b'\xbc", "kw": 2.5}\n'),
    ],
)
def test_live_pipe_gives_each_whole_line_as_it_arrives(feed, start, rest):
    feed.write(start)
    notices = []
    with opened(notices) as source, closing(source.batches()) as batches:
        assert next(batches).values.tolist() == [[1.5]]
        feed.write(rest)
        batch = next(batches)
        assert (batch.values.tolist(), batch.positions.tolist()) == ([[2.5]], [1])
        feed.close()
        assert list(batches) == []
    assert notices == []


def test_live_pipe_gives_records_as_they_arrive(feed):
    feed.write(b"1.5\n")
    with opened([]) as source, closing(source.records()) as records:
        assert next(records) == (b"", b'{"value":1.5}')
        feed.write(b"22.5\n")
        assert next(records) == (b"", b'{"value":22.5}')


def test_live_pipe_is_not_sorted_and_says_so(feed):
    feed.write(NEWEST_FIRST)
    notices = []
    with opened(notices) as source, closing(source.batches()) as batches:
        assert next(batches).values[:, 0].tolist() == [3, 2, 1]
    assert "--set file.live=false" in notices[0]


def test_live_pipe_leaves_the_repeated_hour_to_the_monitor(feed):
    feed.write(b"time,load\n2024-10-27 02:30,1\n")
    with opened([], timezone="Europe/Berlin") as source, closing(source.batches()) as batches:
        assert next(batches).folds.tolist() == [3600e6]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_drawn_and_wiped_only_on_a_terminal(read, monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    read("1\n2\n")
    drawn = "Reading [##############] 100%\rWorking [              ]   0%\r\x1b[K"
    assert screen.getvalue() == (drawn if is_terminal else "")


def test_progress_is_wiped_before_events_go_into_a_pipe(read, monkeypatch, feed):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(sys, "stdout", feed)
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    read("1\n2\n")
    assert screen.getvalue() == "Reading [##############] 100%\r\x1b[K"


def test_live_pipe_waits_for_a_field_of_a_later_message(feed):
    feed.write(b'{"type": "hello"}\n')
    notices = []
    with opened(notices, value="price") as source, closing(source.batches()) as batches:
        next(batches)
        feed.write(b'{"price": "7.5"}\n')
        assert next(batches).values.tolist() == [[7.5]]
    assert notices == ["No record so far has 'price'; they have 'type'."]
