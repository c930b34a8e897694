"""Lists of names, and of names with values."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from feyn2stoch.notation.actions.spelling import in_plain_letters
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, near_miss, quoted

Names = str | Iterable[object]
Values = str | Mapping[Any, object]

_NAME = r"[A-Za-z][A-Za-z0-9_]*"
_RESERVED = (
    "conj abs grad laplacian dot div tilde exp log ln sqrt sin cos tan sinh cosh tanh".split()
)


def split_names(names: Names, what: str) -> list[str]:
    """
    >>> split_names("φ, conj(psi) psi*", "--legs")
    ['phi', 'conj(psi)', 'conj(psi)']
    """
    is_list = isinstance(names, Iterable) and not isinstance(names, str)
    text = ",".join(map(str, names)) if is_list else str(names).strip("[] ")
    text = re.sub(rf"({_NAME})\s*\*", r"conj(\1)", in_plain_letters(text))
    text = re.sub(r"(conj|tilde)(?:ugate)?\s*\(\s*(\w+)\s*\)", r"\1(\2)", text)
    found = re.findall(r"[^\s,;]+", text)
    if not found or not all(
        re.fullmatch(rf"{_NAME}|(conj|tilde)\({_NAME}\)", name) for name in found
    ):
        raise InputError(f"{what} must be names with commas, such as phi,chi, not {quoted(names)}.")
    limits.check_limit(f"the number of names in {what}", len(found), limits.LEGS)
    return found


def read_names(names: Names, what: str) -> list[str]:
    """Each is new, and plain."""
    found = split_names(names, what)
    for name in found:
        if name.partition("(")[0] in _RESERVED:
            raise InputError(
                f"{what} cannot name {name}. A conjugate or a function needs no naming."
            )
        if found.count(name) > 1:
            raise InputError(f"{what} names {name} twice.")
    return found


def read_values(values: Values | Iterable[str], what: str) -> dict[str, object]:
    """
    >>> read_values("λ = 1/3, v=sqrt(2)", "--set")
    {'lambda': '1/3', 'v': 'sqrt(2)'}
    """
    if isinstance(values, Mapping):
        pairs = list(values.items())
    else:
        text = values if isinstance(values, str) else ",".join(map(str, values))
        parts = [part.partition("=") for part in re.split("[,;]", text) if part.strip()]
        if not parts or any("=" in value or not value.strip() for _, _, value in parts):
            raise InputError(f"{what} must be pairs such as a=2,b=1/3, not {quoted(text)}.")
        pairs = [(name, value.strip()) for name, _, value in parts]
    names = read_names([name for name, _ in pairs], what) if pairs else []
    if len(names) != len(pairs):
        raise InputError(f"{what} needs one name before each equals sign.")
    return {name: value for name, (_, value) in zip(names, pairs)}


def field_number(name: str, names: Sequence[str], conjugates: Sequence[int], what: str) -> int:
    """conj(a) also names the antifield of a QGRAF model, and a real field itself."""
    if name in names:
        return names.index(name)
    if name.startswith("conj(") and name[5:-1] in names:
        return conjugates[names.index(name[5:-1])]
    raise InputError(
        f"{what} names {quoted(name)}, "
        f"and the fields are {', '.join(names)}.{near_miss(name, names)}"
    )
