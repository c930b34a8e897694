"""A file is written whole, or the old one is left as it was."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from feyn2stoch.runtime.errors import InputError, quoted


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {quoted(path, 200)}: {error.strerror or error}.") from None


def check_writable(path: Path) -> None:
    """Find out before long work that its result has nowhere to go."""
    with _explained(path):
        if not path.parent.is_dir():
            raise OSError(errno.ENOENT, "its folder does not exist")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def write_whole(path: Path, parts: Iterable[bytes]) -> None:
    """Write beside the target, and rename. A device or a pipe cannot be replaced, so it is fed."""
    check_writable(path)
    with _explained(path):
        if path.exists() and not path.is_file():
            with path.open("wb") as file:
                file.writelines(parts)
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
        try:
            with draft.open("xb") as file:
                file.writelines(parts)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
