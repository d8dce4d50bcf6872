"""What every command is."""

from mypy_extensions import mypyc_attr


@mypyc_attr(acyclic=True)
class Command:
    """One sequenced input."""
