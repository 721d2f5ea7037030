"""Text in any encoding, as UTF-8 with one kind of line end."""

import codecs
import re
from collections.abc import Iterator

from ..errors import UserError
from .content import Content
from .table import Notify, quoted

LONGEST_LINE_BYTES = 16 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [
    *(f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949, 950, 850)),
    *("gb18030", "euc_jp", "koi8_r", "mac_roman"),
]
_WESTERN = re.compile(r"(?:[\x00-\x7f]|[À-ÿŒœŠšŽž€£¥°µ²³±§ªº·\xa0\u2013\u2014\u2018-\u201e])*")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[a-z][À-Þ][a-z]|[£¥][^\W\d]|[^\W\d][²³±][^\W\d]")
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_REMEDY = "--set file.encoding=NAME"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("shiftwatch.cp1252", _as_cp1252)


class Text:
    """Decodes as marked, as the user says, as UTF-8, or else by a guess at the code page.

    Attributes:
        doubtful_encoding: A guessed code page that is too unsure to spell keys by.
    """

    def __init__(self, content: Content, encoding: str | None, notify: Notify) -> None:
        self.content = content
        self.doubtful_encoding: str | None = None
        self._notify = notify
        start = next(content.blocks(), b"")[:4096]
        marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
        self._encoding = marked or encoding or _unmarked_utf16(start)
        self._errors = "strict"
        if self._encoding == "utf-8" and not encoding:
            self._encoding = None  # a mark does not rule out stray bytes
        if not self._encoding and _is_binary(start):
            raise UserError(
                f"{content.label} is not text, Parquet or Excel; export it as CSV or JSON Lines."
            )

    @property
    def is_utf8(self) -> bool:
        return self._encoding is None

    def blocks(self) -> Iterator[bytes]:
        """Blocks that may end anywhere in a line."""
        after_return = False
        for block in self._decoded():
            if after_return:
                block = block.removeprefix(b"\n")
            after_return = block.endswith(b"\r")
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if not block.isascii():  # joined files have marks in the middle
                block = block.replace(codecs.BOM_UTF8, b"")
            # Loggers pad with zeros, and DOS ends a file with Ctrl-Z.
            yield block.replace(b"\0", b"").removesuffix(b"\x1a")

    def line_blocks(self) -> Iterator[bytes]:
        """Blocks of whole lines, each with its line end."""
        rest = b""
        for block in self.blocks():
            end = block.rfind(b"\n") + 1
            if end:
                yield rest + block[:end]
                rest = b""
            rest += block[end:]
            if len(rest) > LONGEST_LINE_BYTES:
                raise UserError(
                    f"{self.content.label} has a line of over {LONGEST_LINE_BYTES >> 20} MiB; "
                    "give each record a line of its own."
                )
        if rest and not self.content.is_partial:
            yield rest + b"\n"

    def _decoded(self) -> Iterator[bytes]:
        decoder, is_known = self._decoder(), bool(self._encoding)
        lines = 0
        try:
            for block in self.content.blocks():
                if is_known or not block.isascii() or decoder.getstate()[0]:
                    try:
                        text = decoder.decode(block)
                    except UnicodeDecodeError as error:
                        if is_known:
                            raise
                        if not self._encoding:  # a look ahead may have got here first
                            self._guess(error.object)
                        decoder, is_known = self._decoder(), True
                        text = decoder.decode(error.object)
                    block = text.encode()
                lines += block.count(b"\n")
                yield block
            if not self.content.is_partial:
                decoder.errors = self._errors if is_known else "shiftwatch.cp1252"
                yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                lines += error.object.count(b"\n", 0, error.start)
            raise UserError(
                f"Line {lines + 1} is not {self._encoding} text; "
                f"save the file as UTF-8, or name its encoding with {_REMEDY}."
            ) from None

    def _decoder(self) -> codecs.IncrementalDecoder:
        return codecs.getincrementaldecoder(self._encoding or "utf-8")(self._errors)

    def _guess(self, block: bytes) -> None:
        lines = [line for line in block.splitlines() if not line.isascii()][:2000]
        sample = b"\n".join(lines)
        mended = sample.decode("utf-8", "shiftwatch.cp1252")
        stray = sample.decode("utf-8", "replace").count("\ufffd")
        sound = len(re.findall(r"[^\x00-\x7f]", mended)) - stray
        if sound > stray or (_WESTERN.fullmatch(mended) and not _NOT_WESTERN.search(mended)):
            self._encoding, self._errors = "utf-8", "shiftwatch.cp1252"
            name, text = "cp1252", mended
        else:
            from charset_normalizer import from_bytes

            best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
            name = self._encoding = self.doubtful_encoding = best.encoding if best else "cp1252"
            self._errors = "replace"
            text = sample.decode(name, "replace")
        example = re.search(r"\w{0,20}[^\x00-\x7f]+\w*", text)
        self._notify(
            f"Text that is not UTF-8 is read as {name}, as in "
            f"{quoted(example[0] if example else text)}. If that looks wrong, use {_REMEDY}."
        )


def _is_binary(start: bytes) -> bool:
    unpadded = re.sub(rb"\0{64,}", b"", start)
    return len(_CONTROL_BYTES.findall(unpadded)) > len(unpadded) // 16 + 1


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and separators leave every other byte zero."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
