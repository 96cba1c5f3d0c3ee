"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import errno
import gzip
import io
import os
import re
import tomllib
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from adapters.errors import InputError

MAX_TEXT_CHARACTERS = 50_000_000
MAX_UNPACKED_BYTES = 100 * 10**9
"""A year at 1 s with 3,000 characters in a row."""
MAX_PACKING_RATIO = 500
"""A log packs some 5 to 50 times, and one repeated character 1,000 times."""

_BYTES_OF_ANY_RATIO = 8 * 10**6
_HEAD_BYTES = 4096
_MARKS = (  # UTF-32 comes first, because its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTAINERS = (
    (b"PK\x03\x04", "a workbook or zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Office document"),
    (b"PAR1", "a Parquet file"),
    (b"%PDF", "a PDF document"),
)
_AS_WINDOWS = "windows-1252"
_FOREIGN_RUN = re.compile(r"(?=[^\x00-\x7f]{3})[\udc80-\udcff]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_TOML_HINTS = (
    (r"[“”„‘’]", 'Replace the curly quotes by straight ones (").'),
    (r"[\u00a0\u202f\u200b\u3000]", "Replace the invisible special space by an ordinary one."),
    (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r'"[^"]*\\', "Write a path with forward slashes, or in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", "Put text in double quotes."),
    (r"", 'Write each setting once, as key = 1.5 or key = "text", and close every quote and bracket.'),
)
_ESCAPED_PATH = re.compile(r'^[^#\n]*"(?:[A-Za-z]:|\.{1,2})\\[btnfr].*', re.MULTILINE)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows_1252)


def check_unpacked_size(path: Path, unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: unpacks to more than {MAX_UNPACKED_BYTES / 1e9:g} GB. Export fewer columns or a shorter period."
        )
    if unpacked > max(_BYTES_OF_ANY_RATIO, MAX_PACKING_RATIO * packed):
        raise InputError(
            f"{path}: unpacks to more than {MAX_PACKING_RATIO} times its size, which a log does not. "
            "If it is the right file, save it as plain CSV."
        )


class _LimitedGzip(gzip.GzipFile):
    """Checks the size as it goes, since gzip records it only modulo 4 GB."""

    def __init__(self, path: Path, stored: io.BufferedReader) -> None:
        super().__init__(fileobj=stored)
        self._path, self._stored, self._unpacked = path, stored, 0

    def read1(self, size: int = -1) -> bytes:
        data = super().read1(size)
        self._unpacked += len(data)
        check_unpacked_size(self._path, self._unpacked, self._stored.tell())
        return data


@dataclass(frozen=True)
class OpenText:
    """A decoded stream whose lines all end in a line feed."""

    stream: TextIO
    is_packed: bool
    _stored: io.BufferedReader

    @property
    def fraction_read(self) -> float:
        return min(1.0, self._stored.tell() / max(1, os.fstat(self._stored.fileno()).st_size))


@contextmanager
def open_text(path: Path, encoding: str | None = None, not_utf8: str = _AS_WINDOWS) -> Iterator[OpenText]:
    """Open plain or gzipped text. A byte-order mark overrides `encoding`.

    With neither, the text is UTF-8, and other bytes go to the codec error handler `not_utf8`.
    """
    try:
        with path.open("rb") as stored:
            data = _LimitedGzip(path, stored) if stored.peek(2).startswith(b"\x1f\x8b") else stored
            head = data.peek(_HEAD_BYTES)[:_HEAD_BYTES]
            codec = _codec(head, encoding)
            _require_text(path, head, codec)
            errors = not_utf8 if codec.startswith("utf-8") else "replace"
            with io.TextIOWrapper(data, codec, errors) as stream:
                yield OpenText(stream, data is not stored, stored)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data is damaged or cut off. Copy or pack the file again.") from None
    except UnicodeError as error:
        raise InputError(f"{path}: cannot be decoded ({error}). Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its permissions, and close programs that hold it."
        ) from None


def _codec(head: bytes, stated: str | None) -> str:
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return stated or "utf-8"


def _require_text(path: Path, head: bytes, codec: str) -> None:
    for signature, kind in _CONTAINERS:
        if head.startswith(signature):
            raise InputError(f"{path}: this is {kind}, not text. Save or export it as plain text (CSV for a table).")
    text = re.sub("\0{8,}", "", head.decode(codec, "replace"))  # a power cut leaves runs of zeros in a good file
    if len(_CONTROL.findall(text)) > len(text) / 50:
        raise InputError(f"{path}: this is binary data, not text. Save or export it as plain text (CSV for a table).")


def read_text(path: Path) -> str:
    """The whole of a small text file, without its byte-order mark and with line feeds for line ends."""
    with open_text(path, not_utf8="surrogateescape") as source:
        text = source.stream.read(MAX_TEXT_CHARACTERS + 1)
    if len(text) > MAX_TEXT_CHARACTERS:
        raise InputError(
            f"{path}: holds more than {MAX_TEXT_CHARACTERS:,} characters. Check that it is the right file."
        )
    if foreign := _FOREIGN_RUN.search(text):  # Western languages have their accented letters singly or in pairs
        number = text.count("\n", 0, foreign.start()) + 1
        raise InputError(f"{path}, line {number}: the text is in an unknown code page. Save the file as UTF-8.")
    text = text.encode("utf-8", "surrogateescape").decode("utf-8", _AS_WINDOWS)
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if escaped := _ESCAPED_PATH.search(text):  # valid TOML, but \t or \n in it would become a control character
        number = text.count("\n", 0, escaped.start()) + 1
        raise InputError(
            f"{path}, line {number}: a backslash in double quotes starts an escape: {escaped[0].strip()}\n"
            "Write a path with forward slashes, or in single quotes."
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_toml_problem(path, text, str(error))) from None


def _toml_problem(path: Path, text: str, message: str) -> str:
    cause, _, place = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip()
    if cause.startswith("Cannot"):
        hint = "This key or table is already given above: keep one of the two."
    else:
        hint = next(hint for pattern, hint in _TOML_HINTS if re.search(pattern, line))
    return f"{path}, line {number}: not valid TOML ({cause}): {line[:120]}\n{hint}"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty sibling of `path`, which takes its place only if the block succeeds."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex[:12]}.part{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written, as it is a folder or a device. Name a file.")
        draft.touch(exist_ok=False)
    except OSError as error:
        raise _unwritable(path, error) from None
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        if error.errno == errno.ENOSPC or str(error.filename) == str(draft):
            raise _unwritable(path, error) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def _unwritable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: cannot be written, as the folder {path.parent} does not exist. Create it first.")
    return InputError(f"{path}: cannot be written ({error.strerror}). Choose another place, or close what holds it.")


@contextmanager
def new_folder(folder: Path) -> Iterator[None]:
    """Create it if need be, and take it away again if the block fails and leaves it empty."""
    created = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder ({error.strerror}); choose another --out") from None
    try:
        yield
    except BaseException:
        with suppress(OSError):
            for each in created:
                each.rmdir()
        raise


def refuse_overwriting(out: Path, *inputs: Path, option: str = "--out") -> None:
    for path in inputs:
        if out.exists() and path.exists() and out.samefile(path):
            raise InputError(f"{out}: this is also an input, and would be overwritten; choose another {option}")
