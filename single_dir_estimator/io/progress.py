"""The progress bar of the commands."""

from tqdm import tqdm


def progress_bar(task: str, total: int) -> tqdm:
    """A bar on standard error, if that is a terminal. It leaves no trace."""
    return tqdm(desc=task, total=total, unit="", unit_scale=True, leave=False, disable=None)
