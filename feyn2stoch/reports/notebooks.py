"""The picture that a notebook shows for a result."""

from typing import Any, cast

from feyn2stoch.listings.decomposition import Decomposition
from feyn2stoch.listings.listing import Listing, contents_of
from feyn2stoch.listings.trees import Trees, request_of
from feyn2stoch.reports.formats import render
from feyn2stoch.reports.subjects import Result
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.pictured import Pictured

_PREVIEWED = 60  # items, which fill about one screen
_MOST_FORESTS = 1000  # more would take many seconds and megabytes


def preview(shown: Pictured) -> str | None:
    """A long listing shows only its start. What is too large to draw shows as text."""
    result = cast(Result, shown)
    if isinstance(result, Listing):
        result = Listing(contents_of(cast(Listing[Any], result)).first(_PREVIEWED))
    elif isinstance(result, Trees):
        result = Trees(result.kind, request_of(result).first(_PREVIEWED))
    elif isinstance(result, Decomposition) and len(result.forests) > _MOST_FORESTS:
        return None
    try:
        return render(result, "svg")
    except InputError:
        return None
