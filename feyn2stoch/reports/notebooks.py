"""The picture that a notebook shows for a result."""

from typing import Any, cast

from feyn2stoch.listings.listing import Listing, contents_of
from feyn2stoch.listings.trees import Trees, request_of
from feyn2stoch.reports.formats import render
from feyn2stoch.reports.subjects import Result
from feyn2stoch.runtime.pictured import Pictured

_PREVIEWED = 60  # items, which fill about one screen


def preview(shown: Pictured) -> str | None:
    """A long listing shows only its start."""
    result = cast(Result, shown)
    if isinstance(result, Listing):
        result = Listing(contents_of(cast(Listing[Any], result)).first(_PREVIEWED))
    elif isinstance(result, Trees):
        result = Trees(result.kind, request_of(result).first(_PREVIEWED))
    return render(result, "svg")
