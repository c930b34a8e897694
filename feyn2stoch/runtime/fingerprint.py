"""A digest of the source. Two copies with the same version number may still differ."""

from hashlib import sha256
from pathlib import Path

_SOURCES = sorted(Path(__file__).parent.parent.rglob("*.py"), key=lambda path: path.parts)

FINGERPRINT = sha256(
    b"".join(b"".join(path.read_bytes().splitlines()) for path in _SOURCES)
).hexdigest()
