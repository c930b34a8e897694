"""Text as people type and save it: encodings, line ends, look-alike characters, comments."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import TextIOWrapper
from pathlib import Path
from typing import BinaryIO, cast

from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_BLOCK = 2**20  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOK_ALIKES = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑‒", "-"),
        **dict.fromkeys("\u00a0\u2009\u202f", " "),
        **dict.fromkeys("\ufeff\u200b", ""),
        **dict.fromkeys("“”", '"'),
        **dict.fromkeys("‘’", "'"),
    }
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_STRING = r'"(?>(?:[^"\\\n]++|\\.)*)"'
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|(?:^|(?<=\s))(?:#|//).*|^\s*%\s.*")


def plain(text: str) -> str:
    """Replace the characters that word processors bring in by the ones that they look like.

    >>> plain(" φ⁴ − 1 ")
    'φ^4 - 1'
    """
    if text.isascii():
        return text.strip()
    return with_carets(without_look_alikes(text).strip())


def without_look_alikes(text: str) -> str:
    return text.translate(_LOOK_ALIKES)


def with_carets(text: str) -> str:
    return re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)


def without_comment(line: str) -> str:
    return _uncommented(line).strip()


def without_comments(text: str) -> str:
    """The space at the start of each line stays, since it may be an empty cell."""
    return "\n".join(_uncommented(line).rstrip(" ") for line in text.splitlines())


def _uncommented(line: str) -> str:
    if not ("#" in line or "//" in line or "%" in line):
        return line
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or "", line)


@contextmanager
def _opened(path: Path | None, most_bytes: int) -> Iterator[BinaryIO]:
    """Open a file, or standard input for None, so that it can be read more than once."""
    name = _name_of(path)
    with ExitStack() as files:
        try:
            if path is None and sys.stdin is None:
                raise InputError("cannot read standard input: it is closed.")
            file = sys.stdin.buffer if path is None else files.enter_context(path.open("rb"))
            if path is None or not path.is_file():
                file = _copied(file, files, most_bytes)
            size = file.seek(0, os.SEEK_END)
            file.seek(0)
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}.") from None
        if size > most_bytes:
            raise InputError(f"{name} is longer than the limit of {most_bytes:,} bytes.")
        yield file


def _copied(pipe: BinaryIO, files: ExitStack, most_bytes: int) -> BinaryIO:
    from tempfile import SpooledTemporaryFile

    copy = files.enter_context(SpooledTemporaryFile(_BLOCK))  # noqa: SIM115
    while copy.tell() <= most_bytes and (block := pipe.read(_BLOCK)):
        copy.write(block)
    return cast(BinaryIO, copy)


def _name_of(path: Path | None) -> str:
    return "standard input" if path is None else quoted(path, 200)


def read_bytes(path: Path | None, most_bytes: int = limits.FILE_BYTES) -> bytes:
    with _opened(path, most_bytes) as file:
        return file.read()


def _encoding_of(file: BinaryIO) -> str | None:
    """Unicode in any form, else the Windows code page. Give None for what is not text."""
    start = file.read(200)
    encodings = [name for mark, name in _MARKS.items() if start.startswith(mark)]
    if not encodings and start.count(0) > len(start) // 4:
        encodings = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        file.seek(0)
        blocks = iter(lambda: file.read(_BLOCK), b"")
        with suppress(UnicodeError):
            if not any("\0" in text for text in codecs.iterdecode(blocks, encoding)):
                return encoding
    return None


@contextmanager
def _as_text(path: Path | None, most_bytes: int) -> Iterator[TextIOWrapper]:
    with _opened(path, most_bytes) as file:
        if (encoding := _encoding_of(file)) is None:
            raise InputError(f"{_name_of(path)} is not text.")
        file.seek(0)
        yield TextIOWrapper(file, encoding, newline=None)


@contextmanager
def opened_text(path: Path | None) -> Iterator[Iterator[str]]:
    """The lines of a file, or of standard input for None, with any line end made \\n."""
    with _as_text(path, limits.FILE_BYTES) as lines:
        yield (line.lstrip("\ufeff") for line in lines)


def read_text(path: Path | None, most_bytes: int = limits.FILE_BYTES) -> str:
    with _as_text(path, most_bytes) as file:
        return file.read().replace("\ufeff", "")


def is_file(text: str) -> bool:
    """Whether the text names something to read, such as a file or a pipe."""
    try:
        return bool(text) and Path(text).exists()
    except (OSError, ValueError):
        return False
