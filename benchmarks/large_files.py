"""Time and peak memory of reading ten million rows, against one million.

Each reading runs in a process of its own and checks what it was given. Arrow, loading the plain
CSV whole, shows what parsing alone costs and how memory grows when it is not bounded.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from shiftwatch.files.source import open_source
from shiftwatch.settings.file import FileSettings
from shiftwatch.settings.monitor import MonitorSettings

from .scoring import Figure, print_figures, print_table

KEYS = 100
START_SECONDS = 1_700_000_000
PART_ROWS = 250_000
STRIDE = 7_368_787  # a prime, so stepping by it visits every row once
MOST_TIME_GROWTH = 1.3  # per row
MOST_MEMORY_GROWTH = 1.5
PEER = "Arrow, whole CSV"


def parts(rows: int, order: Callable[[np.ndarray], np.ndarray]) -> Iterator[pa.Table]:
    """One reading a second, going round the keys."""
    random = np.random.default_rng(0)
    sites = pa.array([f"site-{key}" for key in range(KEYS)])
    for start in range(0, rows, PART_ROWS):
        seconds = order(np.arange(start, min(start + PART_ROWS, rows)))
        yield pa.table(
            {
                "time": pa.array(START_SECONDS + seconds, pa.timestamp("s")),
                "site": sites.take(seconds % KEYS),
                "load": random.normal(5000, 100, len(seconds)).round(2),
            }
        )


def write_text(path: Path, header: str, tables: Iterator[pa.Table], spell: Callable) -> None:
    with path.open("wb") as file:
        file.write(header.encode())
        for table in tables:
            moment, site, load = (column.cast(pa.string()) for column in table.columns)
            lines = pc.binary_join_element_wise(*spell(moment, site, load), "\n", "")
            file.write("".join(lines.to_pylist()).encode())


def write_csv(path: Path, rows: int, order: Callable = lambda places: places) -> None:
    write_text(path, "time,site,load\n", parts(rows, order), lambda t, s, v: (t, ",", s, ",", v))


def write_shuffled(path: Path, rows: int) -> None:
    write_csv(path, rows, lambda places: places * STRIDE % rows)


def write_german(path: Path, rows: int) -> None:
    def spell(moment: pa.Array, site: pa.Array, load: pa.Array) -> tuple:
        year, month, day, clock, thousands, rest = (
            pc.utf8_slice_codeunits(cells, *span)
            for cells, spans in (
                (moment, [(0, 4), (5, 7), (8, 10), (10, 19)]),
                (pc.replace_substring(load, ".", ","), [(0, 1), (1, 9)]),
            )
            for span in spans
        )
        return day, ".", month, ".", year, clock, ";", site, ";", thousands, ".", rest

    write_text(path, "time;site;load\n", parts(rows, lambda places: rows - 1 - places), spell)


def write_json_lines(path: Path, rows: int) -> None:
    def spell(moment: pa.Array, site: pa.Array, load: pa.Array) -> tuple:
        return '{"time":"', moment, 'Z","site":"', site, '","load":', load, "}"

    write_text(path, "", parts(rows, lambda places: places), spell)


def write_parquet(path: Path, rows: int) -> None:
    schema = next(parts(1, lambda places: places)).schema
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for table in parts(rows, lambda places: places):
            writer.write_table(table)


WRITERS = {
    PEER: write_csv,
    "CSV": write_csv,
    "CSV, shuffled": write_shuffled,
    "CSV, German, newest first": write_german,
    "JSON Lines": write_json_lines,
    "Parquet": write_parquet,
}


def read_in_order(path: Path) -> int:
    count = 0
    with open_source(path, MonitorSettings(key="site"), FileSettings(), lambda _: None) as source:
        for batch in source.batches():
            seconds = START_SECONDS + np.arange(count, count + len(batch))
            if (
                not np.array_equal(batch.times, seconds * 1e6)
                or abs(batch.values - 5e3).max() > 999
            ):
                sys.exit(f"The rows from {count} on were misread.")
            count += len(batch)
    return count


def peak_mebibytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's ru_maxrss starts from the parent's
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure_here(case: str, path: Path) -> None:
    start = time.process_time()
    if case == PEER:
        rows = len(pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(use_threads=False)))
    else:
        rows = read_in_order(path)
    print(json.dumps([rows, time.process_time() - start, peak_mebibytes()]))


def measure(case: str, path: Path, rows: int) -> tuple[float, float]:
    """CPU seconds and peak MiB."""
    command = [sys.executable, "-m", __spec__.name, "--measure", case, str(path)]
    count, seconds, memory = json.loads(subprocess.check_output(command))
    if count != rows:
        sys.exit(f"{case}: read {count} rows of {rows}.")
    return seconds, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="of the larger files")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure_here(arguments.measure[0], Path(arguments.measure[1]))
        return

    sizes = (arguments.rows // 10, arguments.rows)
    table, figures, written = [], [], None
    with tempfile.TemporaryDirectory() as folder:
        paths = {rows: Path(folder, str(rows)) for rows in sizes}
        for case, write in WRITERS.items():
            for rows in sizes if write is not written else ():
                write(paths[rows], rows)
            written = write
            small, large = (measure(case, paths[rows], rows) for rows in sizes)
            if case == PEER:
                peer_seconds = large[0]
            ratio = large[0] / peer_seconds
            table.append((case, small[0], large[0], ratio, round(small[1]), round(large[1])))
            if case != PEER:
                growth = large[0] / small[0] / 10, large[1] / small[1]
                figures += [
                    Figure(f"{case}: time per row", growth[0], at_most=MOST_TIME_GROWTH),
                    Figure(f"{case}: peak memory", growth[1], at_most=MOST_MEMORY_GROWTH),
                ]
    times, memories = ([f"{unit}, {rows:,}" for rows in sizes] for unit in ("CPU s", "Peak MiB"))
    print_table("Reading", ("File", *times, "Times Arrow's CPU", *memories), table)
    if not print_figures(f"{sizes[1]:,} rows as a multiple of {sizes[0]:,}", figures):
        sys.exit(1)


if __name__ == "__main__":
    main()
