"""What a reader tells its user besides warnings."""


class Note(str):
    """A line among the warnings that tells of a choice which was made, and of no fault."""
