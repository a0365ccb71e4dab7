"""A list that only grows, and that the copies of a filter can therefore share."""

from typing import Any

Chain = tuple["Chain", Any] | None  # the earlier pieces and the last


def unchained(chain: Chain) -> list[Any]:
    """The pieces, oldest first."""
    pieces = []
    while chain is not None:
        chain, piece = chain
        pieces.append(piece)
    return pieces[::-1]
