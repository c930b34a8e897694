"""The hook through which notebooks show a diagram as a picture."""


class Pictured:
    """A notebook asks whatever it is to show for `_repr_svg_`."""

    def _repr_svg_(self) -> str | None:
        # The one import that runs up the floor plan. Only a notebook ever gets here.
        from feyn2stoch.reports.notebooks import preview

        return preview(self)
