"""Text as people type and save it: encodings, line ends, look-alike characters, comments."""

import codecs
import re
import sys
from pathlib import Path

from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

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
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|(?:^|(?<=\s))(?:#|//).*|^\s*%\s.*")


def plain(text: str) -> str:
    """Replace the characters that word processors bring in by the ones that they look like.

    >>> plain(" φ⁴ − 1 ")
    'φ^4 - 1'
    """
    return with_carets(text.translate(_LOOK_ALIKES).strip())


def with_carets(text: str) -> str:
    return re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)


def without_comment(line: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or "", line).strip()


def read_bytes(path: Path | None) -> bytes:
    """Read a file, or standard input for None, up to the limit on size."""
    name = "standard input" if path is None else quoted(path, 200)
    try:
        if path is None:
            data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        else:
            limits.check_limit(
                f"the size of {name} in bytes", path.stat().st_size, limits.FILE_BYTES
            )
            with path.open("rb") as file:
                data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}.") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{name} is longer than the limit of {limits.FILE_BYTES:,} bytes.")
    return data


def read_text(path: Path | None) -> str:
    """Decode Unicode in any form, else the Windows code page, and end every line with \\n."""
    data = read_bytes(path)
    encodings = [name for mark, name in _MARKS.items() if data.startswith(mark)]
    if not encodings and data[:200].count(0) > len(data[:200]) // 4:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub("\r+\n?", "\n", text.lstrip("\ufeff"))
    raise InputError(f"{'standard input' if path is None else quoted(path, 200)} is not text.")


def is_file(text: str) -> bool:
    """Whether the text names something to read, such as a file or a pipe."""
    try:
        return bool(text) and Path(text).exists()
    except (OSError, ValueError):
        return False
