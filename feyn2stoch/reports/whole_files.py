"""A file is written whole, or the old one is left as it was."""

import errno
import os
import re
import shutil
import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from feyn2stoch.runtime.errors import InputError, quoted

_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_LINKS = 40  # the most that Linux follows


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {quoted(path, 200)}: {error.strerror or error}.") from None


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout or /dev/fd/3 stands for, if it is one."""
    name = os.path.abspath(path)
    for _ in range(_LINKS):
        if name in _STREAMS:
            return _STREAMS[name]
        if match := re.fullmatch(rf"/(?:dev|proc/(?:self|{os.getpid()}))/fd/([0-9]+)", name):
            return int(match[1])
        if not os.path.islink(name):
            break
        name = os.path.normpath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def check_writable(path: Path) -> None:
    """Find out before long work that its result has nowhere to go."""
    with _explained(path):
        if (descriptor := _descriptor(path)) is not None:
            os.write(descriptor, b"")
        elif not path.parent.is_dir():
            raise OSError(errno.ENOENT, "its folder does not exist")
        elif not os.access(path if path.exists() else path.parent, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def write_whole(path: Path, parts: Iterable[bytes]) -> None:
    """An open stream, a device or a pipe cannot be replaced, so it is fed from where it stands."""
    check_writable(path)
    with _explained(path):
        if (descriptor := _descriptor(path)) is not None:
            with open(descriptor, "wb", closefd=False) as file:
                file.writelines(parts)
        elif path.exists() and not path.is_file():
            with path.open("wb") as file:
                file.writelines(parts)
        elif _can_be_replaced(target := Path(os.path.realpath(path))):
            _replace(target, parts)
        else:
            _overwrite(target, parts)


def _can_be_replaced(target: Path) -> bool:
    """A new file would lose the old one's other names and its owner."""
    if not target.exists():
        return True
    status = target.stat()
    is_ours = not hasattr(os, "geteuid") or status.st_uid == os.geteuid()
    return status.st_nlink == 1 and is_ours and os.access(target.parent, os.W_OK)


def _replace(target: Path, parts: Iterable[bytes]) -> None:
    draft = target.with_name(f".feyn2stoch.{os.urandom(6).hex()}.part")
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


def _overwrite(target: Path, parts: Iterable[bytes]) -> None:
    """Finish a draft first. Then claim the room for it, so that a full disk spoils nothing."""
    from tempfile import TemporaryFile

    folder = target.parent if os.access(target.parent, os.W_OK) else None
    with TemporaryFile(dir=folder) as draft:
        draft.writelines(parts)
        with _uninterrupted():
            old_size = target.stat().st_size
            try:
                with target.open("ab") as file:
                    draft.seek(old_size)
                    shutil.copyfileobj(draft, file)
            except OSError:
                os.truncate(target, old_size)
                raise
            with target.open("r+b") as file:
                draft.seek(0)
                shutil.copyfileobj(draft, file)
                file.truncate()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits until the end."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(
        signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    )
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
