"""A list of arrays that only grows, and that the copies of a filter can therefore share."""

from ..compiling.arrays import Records

Chain = tuple["Chain", Records] | None  # the earlier pieces and the last


def unchained(chain: Chain) -> list[Records]:
    """The pieces, oldest first."""
    pieces = []
    while chain is not None:
        chain, piece = chain
        pieces.append(piece)
    return pieces[::-1]
