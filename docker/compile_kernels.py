"""Fills numba's cache with the kernels of every detector and preset."""

from concurrent.futures import ProcessPoolExecutor

from shiftwatch.monitor.monitor import Monitor
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch_detectors._registry import DETECTORS

MONITORS = [
    *({"detector": name} for name in DETECTORS),
    {"preset": "ticks"},
    {"preset": "load"},
]


def compile_monitor(settings: dict[str, object]) -> None:
    Monitor(MonitorSettings.model_validate(settings)).compile()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(compile_monitor, MONITORS))
