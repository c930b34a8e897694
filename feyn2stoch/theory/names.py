"""The names of fields, and of those that come with them: conjugates, responses and velocities."""

from collections.abc import Collection
from itertools import count


def plain_field(name: str) -> str:
    """The field itself, if the name is that of its conjugate."""
    return name[len("conj(") : -1] if name.startswith("conj(") else name


def is_response(name: str) -> bool:
    """Whether it is the field at the earlier end of a tree edge, in the diagram of an equation."""
    return name.startswith(("tilde(", "strat(", "initial("))


def moving_field(name: str) -> str:
    """The field that a response belongs to."""
    return name[name.index("(") + 1 : -1] if is_response(name) else name


def conjugate_name(name: str) -> str:
    return f"conj({name})" if name == plain_field(name) else plain_field(name)


def derived_name(name: str, order: int) -> str:
    """That of a derivative in time: x_dot, x_ddot, …."""
    return f"{name}_{'d' * order}ot" if order else name


def unused_name(name: str, taken: Collection[str]) -> str:
    """If it is taken, it gets the ending _c, as often as that takes."""
    return next(new for k in count() if (new := name + "_c" * k) not in taken)
