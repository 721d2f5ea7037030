import numpy as np
import pytest

from tests.feeds import columns_of, events_of, steps


def indices(series, kind, **alerts):
    events = events_of(columns_of(series, 60 * np.arange(len(series))), alerts=alerts)
    return [event["index"] for event in events if event["type"] == kind]


@pytest.mark.parametrize(
    ("alerts", "expected"),
    [
        ({}, [200, 400, 600]),
        ({"direction": "up"}, [200, 600]),
        ({"direction": "down"}, [400]),
        ({"min_change": 20}, [400, 600]),
        ({"min_relative_change": 0.4}, [600]),
        ({"cooldown_records": 250}, [200, 600]),
        ({"cooldown": "4h"}, [200, 600]),
        ({"cooldown": "3h"}, [200, 400, 600]),
    ],
)
def test_rules_choose_among_changepoints(alerts, expected):
    assert indices(steps(100, 110, 80, 130), "changepoint", **alerts) == expected


@pytest.mark.parametrize(
    ("alerts", "expected"),
    [
        ({}, [100, 101, 103, 200]),
        ({"outlier_burst_records": 1}, [100, 103, 200]),
        ({"outlier_burst_records": 2}, [100, 200]),
        ({"direction": "down"}, [200]),
        ({"min_change": 60}, [200]),
        ({"outliers": False}, []),
    ],
)
def test_rules_choose_among_outliers(alerts, expected):
    series = steps(0, length=300)
    series[[100, 101, 103, 200]] = 40, 40, 40, -90
    assert indices(series, "outlier", **alerts) == expected


def test_change_of_spread_is_measured_by_its_sd():
    series = steps(0, length=800) * np.repeat([1, 10], 400)
    assert len(indices(series, "changepoint", min_change=3, direction="up")) == 1
    assert indices(series, "changepoint", min_change=30) == []
