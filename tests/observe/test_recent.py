import numpy as np

from shiftwatch.monitor.backtest import Backtest
from shiftwatch.observe.recent import Recent
from shiftwatch.settings.monitor import MonitorSettings
from tests.feeds import columns_of


def feed(recent, backtest, values, keys, start):
    outcome = backtest.process(columns_of(values, keys=keys, start=start))
    recent.on_batch(backtest.monitor, backtest.states, outcome)


def test_only_the_latest_readings_are_kept_in_order():
    recent, backtest = Recent(monitors=60_000), Backtest(MonitorSettings())  # room for 10
    for start, count in ((0, 4), (4, 30), (34, 6)):
        feed(recent, backtest, np.arange(start, start + count), [b"a", b"b"] * (count // 2), start)
    assert recent.readings(None, "value", b"b").values.ravel().tolist() == [31, 33, 35, 37, 39]
    assert recent.readings(None, "value", b"c") is None


def test_work_done_again_is_shown_once():
    recent = Recent(monitors=1)
    for _ in range(2):
        feed(recent, Backtest(MonitorSettings()), [1, 2, 3], [b"a"] * 3, 0)
    assert recent.readings(None, "value", b"a").values.ravel().tolist() == [1, 2, 3]


def test_records_without_a_key_are_a_series_per_partition():
    recent, backtest = Recent(monitors=1), Backtest(MonitorSettings())
    slots = np.array([backtest.states.add(b"", partition) for partition in (0, 1)] * 2)
    outcome = backtest.monitor.process(backtest.states, slots, columns_of([1, 2, 3, 4]))
    recent.on_batch(backtest.monitor, backtest.states, outcome)
    assert recent.readings(None, "value", b"", 1).values.ravel().tolist() == [2, 4]
