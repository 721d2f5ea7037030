"""A file's bytes, unpacked. Formats are told by content, since names lie."""

import bz2
import gzip
import lzma
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, Literal

import pyarrow as pa

from ..errors import UserError
from ..settings.file import FileSettings
from .pipe import BLOCK_BYTES, Pipe
from .table import listed, quoted

Format = Literal["text", "parquet", "excel"]

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "parquet": rb"PAR1[\x00-\x1f]",
    "excel": rb"\xd0\xcf\x11\xe0",
    "tar": rb"(?s).{257}ustar[\x00 ]",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MOST_LAYERS = 3
# What the unpackers raise for a cut-off, damaged or encrypted archive.
DAMAGE = (
    *(EOFError, OSError, RuntimeError, UnicodeDecodeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)


class Content:
    """Can be read any number of times; a live pipe, as far as it has come.

    Attributes:
        fraction: How much of the stored file the latest reader has passed.
    """

    def __init__(self, path: Path, settings: FileSettings, cleanup: ExitStack) -> None:
        self.label = "Standard input" if str(path) == "-" else quoted(path.name or str(path))
        self.fraction = 0.0
        self._path = path
        self._cleanup = cleanup
        self._member = settings.member
        self._layers: list[str] = []
        self._pipe: Pipe | None = None
        self._follows_next = False
        stream = self._open_given(path)
        if str(path) == "-" or not path.is_file():
            self._take_pipe(stream, settings.live)
        self.format = self._recognise()

    @property
    def is_live(self) -> bool:
        return self._pipe is not None

    @property
    def is_partial(self) -> bool:
        """Whether more may follow what has been read, which may end in the middle of a line."""
        return self._pipe is not None and self._pipe.is_open

    def wait(self) -> None:
        """Let more of a live pipe arrive."""
        if self._pipe:
            self._pipe.wait()

    def wait_for_end(self) -> None:
        if self._pipe:
            self._pipe.fill(to_end=True)
            self._pipe = None

    def follow(self) -> None:
        """Make the next reading go on for as long as a live pipe does. Others see its start."""
        self._follows_next = True

    def blocks(self) -> Iterator[bytes]:
        follows, self._follows_next = self._follows_next, False
        with self._unpacked() as (stream, stored):
            size = max(self._path.stat().st_size, 1)
            while block := stream.read(BLOCK_BYTES):
                self.fraction = stored.tell() / size
                yield block
        if self._pipe and follows:
            yield from self._pipe.follow()

    def plain_path(self) -> Path:
        """An unpacked file, for readers that seek."""
        if self._layers:
            unpacked = self._scratch_file()
            with unpacked.open("wb") as target:
                target.writelines(self.blocks())
            self._path, self._layers = unpacked, []
        return self._path

    def _scratch_file(self) -> Path:
        return Path(self._cleanup.enter_context(tempfile.NamedTemporaryFile()).name)

    def _open_given(self, path: Path) -> IO[bytes]:
        if str(path) == "-":
            if sys.stdin is None:
                raise UserError("Standard input is closed; name a file.")
            return sys.stdin.buffer
        try:
            return self._cleanup.enter_context(path.open("rb"))
        except OSError as error:
            raise UserError(f"Cannot read {str(path)!r}: {error.strerror}.") from None

    def _take_pipe(self, stream: IO[bytes], live: bool | None) -> None:
        pipe = Pipe(stream, self._scratch_file())
        self._path = pipe.copy
        if live:
            pipe.wait()
        else:
            pipe.fill(to_end=live is False)
        self._pipe = pipe if pipe.is_open else None
        if self._signature():
            self.wait_for_end()

    def _recognise(self) -> Format:
        for _ in range(_MOST_LAYERS + 1):
            kind = self._signature()
            if kind is None:
                return "text"
            if kind == "tar":
                raise UserError(f"{self.label} is a tar archive; unpack it and name one file.")
            if kind == "parquet":
                return "parquet"
            if kind == "excel" or (kind == "zip" and self._is_workbook()):
                return "excel"
            self._layers.append(kind)
        raise UserError(f"{self.label} is packed more than {_MOST_LAYERS} times over; unpack it.")

    def _signature(self) -> str | None:
        with self._unpacked() as (stream, _):
            start = stream.read(512)
        return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, start)), None)

    def _is_workbook(self) -> bool:
        path = self.plain_path()
        with self._reporting_damage(), zipfile.ZipFile(path) as archive:
            return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())

    @contextmanager
    def _unpacked(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        with self._reporting_damage(), ExitStack() as stack:
            stream = stored = stack.enter_context(self._path.open("rb"))
            for layer in self._layers:
                stream = stack.enter_context(self._unpacker(layer, stream))
            yield stream, stored

    def _unpacker(self, layer: str, stream: IO[bytes]) -> Any:
        if layer == "zstd":
            return pa.CompressedInputStream(stream, "zstd")
        if layer == "zip":
            archive = zipfile.ZipFile(stream)
            return archive.open(self._choose_member(archive))
        return {"gzip": gzip, "bz2": bz2, "xz": lzma}[layer].open(stream)

    def _choose_member(self, archive: zipfile.ZipFile) -> str:
        hidden = re.compile(r"(^|/)(__MACOSX/|\.[^./])|/$")
        members = [name for name in archive.namelist() if not hidden.search(name)]
        if self._member in members:
            return self._member
        if len(members) == 1:
            return members[0]
        if not members:
            raise UserError(f"{self.label} is an empty archive.")
        raise UserError(
            f"{self.label} holds {listed(members)}; choose one of them with --set file.member=NAME."
        )

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except DAMAGE as error:
            raise UserError(
                f"{self.label} is damaged, cut off or encrypted ({error}); copy or export it again."
            ) from None
