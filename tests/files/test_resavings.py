"""One table, saved in many ways, always gives the same readings."""

import bz2
import gzip
import io
import json
import lzma
import random
import unicodedata
import zipfile
from datetime import datetime

import pyarrow as pa
import pytest

from tests.files.reading import expected, lines, sample_rows

ROWS = sample_rows()


def table(mark=",", time=str, load=str, header=("time", "site", "load"), rows=ROWS, quote=""):
    cells = [header] * bool(header) + [(time(t), site, load(v)) for t, site, v in rows]
    return lines(*(mark.join(f"{quote}{cell}{quote}" for cell in row) for row in cells))


def german(number, group="."):
    return f"{number:,.2f}".translate({ord(","): group, ord("."): ","})


def spelled(pattern):
    return lambda time: time.strftime(pattern)


def serial(time):
    return f"{(time - datetime(1899, 12, 30)).total_seconds() / 86400:.10f}"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_line(text, place, line):
    parts = text.splitlines()
    return lines(*parts[:place], line, *parts[place:])


CLEAN = table()
RECORDS = [{"time": str(time), "site": site, "load": load} for time, site, load in ROWS]
JSON_LINES = lines(*map(json.dumps, RECORDS))
SILENT = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": table("\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank lines": "\n" + with_line(CLEAN, 5, "  ") + "\n\n",
    "rows of separators": with_line(CLEAN, 9, ",,") + ",,\n,,\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator but in the header": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "tabs": table("\t"),
    "pipes": table(" | "),
    "aligned with spaces": table("   ", time=datetime.isoformat),
    "all quoted": table(quote='"'),
    "spaces before quotes": table(", ", quote='"'),
    "sep line": "sep=;\n" + table(";"),
    "decimal commas": table(";", load=lambda v: str(v).replace(".", ",")),
    "quoted decimal commas": table(load=german, quote='"'),
    "thousands points": table(";", load=german),
    "thousands spaces": table(";", load=lambda v: german(v, "\u202f")),
    "thousands commas": table(load=lambda v: f'"{v:,}"'),
    "thousands apostrophes": table(";", load=lambda v: f"{v:,}".replace(",", "'")),
    "exponents": table(load=lambda v: f"{v:.6E}"),
    "dollars": table(load=lambda v: f"${v}"),
    "euros": table(";", load=lambda v: f"{german(v)} €"),
    "units": table(load=lambda v: f"{v} kW"),
    "other letter case and spaces": table(header=(" TIME", "Site ", "LOAD")),
    "day first": table(time=spelled("%d/%m/%Y %H:%M")),
    "month first": table(time=spelled("%m/%d/%Y %I:%M:%S %p")),
    "dots": table(time=spelled("%d.%m.%y %H:%M")),
    "month names": table(time=spelled("%b %d, %Y %H:%M"), quote='"'),
    "serial dates": table(time=serial),
    "packed dates": table(time=spelled("%Y%m%d%H%M")),
    "epoch milliseconds": table(
        time=lambda t: int((t - datetime(1970, 1, 1)).total_seconds() * 1e3)
    ),
    "date and time apart": table(
        time=spelled("%d/%m/%Y,%H:%M"), header=("Date,Time", "site", "load")
    ),
    "year to hour apart": table(
        time=spelled("%Y,%m,%d,%H"), header=("year,month,day,hour", "site", "load")
    ),
    "gzip": gzip.compress(CLEAN.encode()),
    "joined gzip": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "bz2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(JSON_LINES.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip from a Mac": zipped({"a/": "", "a/load.csv": CLEAN, "__MACOSX/a/._load.csv": "x"}),
    "gzip in zip": zipped({"load.csv.gz": gzip.compress(CLEAN.encode())}),
    "JSON Lines": JSON_LINES,
    "JSON Lines in UTF-16": JSON_LINES.encode("utf-16"),
    "JSON Lines with commas": JSON_LINES.replace("\n", ",\n"),
    "JSON with numbers as text": json.dumps([r | {"load": str(r["load"])} for r in RECORDS]),
    "JSON array": json.dumps(RECORDS),
    "JSON array, indented": json.dumps(RECORDS, indent=2, ensure_ascii=False),
    "JSON array with a last comma": "[\n" + JSON_LINES.replace("\n", ",\n") + "]",
    "JSON objects, indented": lines(*(json.dumps(record, indent=2) for record in RECORDS)),
    "JSON array in an object": json.dumps({"status": "ok", "result": {"rows": RECORDS}}),
    "JSON columns": json.dumps({name: [r[name] for r in RECORDS] for name in RECORDS[0]}),
}
NOTICED = {
    "Windows code page": (CLEAN.encode("cp1252"), "read as cp1252, as in 'Zürich'"),
    "one stray byte": (CLEAN.encode().replace("ü".encode(), b"\xfc", 1), "cp1252"),
    "title": ("Load, by site\n\n" + CLEAN, "1 line above the data (line 1, 'Load by site')"),
    "export details": ("Exported,2024-05-01\nRows,90\n" + CLEAN, "2 lines above the data"),
    "group names": ("Where,,What\n" + CLEAN, "1 line above the data"),
    "units row": (with_line(CLEAN, 1, "UTC,-,kW"), "(line 2, 'UTC - kW')"),
    "comments": (with_line(CLEAN, 40, '# meter "B swapped, 3 May'), "1 line of comment (line 41"),
    "totals": (CLEAN + "Total,,99000.5\n", "below the data (line 92, 'Total 99000.5')"),
    "totals without a label": (CLEAN + ",,99000.5\n", "below the data"),
    "notes": (CLEAN + "\nSource: the grid\nAll rights reserved\n", "2 lines of totals or notes"),
    "code fence": (f"```csv\n{CLEAN}```\n", "below the data"),
    "joined exports": (with_line(CLEAN, 30, "\ufefftime,site,load"), "repeating the header"),
    "newest first": (table(rows=ROWS[::-1]), "newest first"),
    "shuffled": (table(rows=random.Random(0).sample(ROWS, len(ROWS))), "not in time order"),
}


@pytest.fixture(params=["whole", "in small blocks"])
def blocks(request):
    if request.param != "whole":
        request.getfixturevalue("small_blocks")


@pytest.mark.parametrize("name", SILENT)
def test_resaving_gives_the_clean_readings_without_a_word(read, blocks, name):
    result = read(SILENT[name], key="site")
    assert result.rows == expected(ROWS)
    assert result.notices == []


@pytest.mark.parametrize("name", NOTICED)
def test_resaving_gives_the_clean_readings_and_says_what_was_done(read, blocks, name):
    content, notice = NOTICED[name]
    result = read(content, key="site")
    assert result.rows == expected(ROWS)
    assert len(result.notices) <= 2
    assert notice in result.told


@pytest.mark.parametrize("mark", ",;\t")
def test_table_without_a_header_has_numbered_columns(read, mark):
    result = read(table(mark, header=()), key="2")
    assert result.rows == expected(ROWS)
    assert (result.monitor.time, result.monitor.value) == ("column 1", ("column 3",))


def test_keys_in_a_doubtful_code_page_need_the_encoding_named(read):
    content = CLEAN.replace("Zürich", "Москва").replace("Genève", "Казань").encode("cp1251")
    assert "--set file.encoding=" in read.refusal(content, key="site")
    assert read(content, {"encoding": "cp1251"}, key="site").keys[:2] == ["Москва", "Казань"]
    assert read(content).values == [load for _, _, load in ROWS]


def test_code_page_may_first_show_far_down(read, small_blocks):
    content = lines("site,load", *["a,1.125"] * 900, "Zürich,2.125").encode("cp1252")
    assert read(content, key="site").rows[-1] == ("Zürich", None, 2.125)


def test_wrong_encoding_is_refused_with_its_line(read):
    assert "Line 2 is not utf-8" in read.refusal(CLEAN.encode("cp1252"), {"encoding": "utf-8"})


def test_archive_of_several_files_needs_one_named(read):
    archive = zipped({"a.csv": "1\n2\n", "b.csv": "3\n4\n"})
    assert "'a.csv', 'b.csv'; choose one of them with --set file.member" in read.refusal(archive)
    assert read(archive, {"member": "b.csv"}).values == [3, 4]


@pytest.mark.parametrize("name", ["gzip", "bz2", "xz", "zstd", "zip from a Mac"])
def test_cut_off_archive_is_refused(read, name):
    assert "damaged, cut off" in read.refusal(SILENT[name][:-30])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \n\n", "is empty"),
        (b"time,load\n", "no rows of numbers"),
        (b"[]", "no records"),
        (b"<!DOCTYPE html><p>Sign in, 1", "web page"),
        (random.Random(0).randbytes(5000), "is not text"),
        (b"PAR1\x15" + bytes(50), "cannot be read as Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(900), "cannot be opened as a workbook"),
        (b"1" * (17 << 20), "a line of over 16 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_with_the_cause(read, content, cause):
    assert cause in read.refusal(content)
