"""The manual's tables of parameters. After changing a declaration, run from the project's root:

python -m single_dir_estimator.parameters.table docs/parameters.md
"""

import math
import sys
from pathlib import Path

import yaml

from . import node
from .declaration import Declaration
from .schema import SECTIONS, sensor_declarations

MARKER = "<!-- The rest of this page is generated from the declarations. -->\n"


def _default(declaration: Declaration) -> str:
    if declaration.default is None:
        return ""
    if declaration.default == math.pi:
        return "π"
    return (
        f"`{yaml.safe_dump([declaration.plain(declaration.default)], default_flow_style=True).strip()[1:-1]}`"
    )


def _line(declaration: Declaration) -> str:
    meaning = declaration.description
    if declaration.choices:
        meaning += " One of " + ", ".join(f"`{choice}`" for choice in declaration.choices) + "."
    return f"| `{declaration.name}` | {_default(declaration)} | {declaration.unit} | {meaning} |\n"


def regenerated(page: str) -> str:
    """The page with current tables after its marker."""
    sections = SECTIONS | {
        "Each sensor": sensor_declarations("NAME"),
        "The node": node.DECLARATIONS + node.sensor_declarations("NAME"),
    }
    tables = (
        f"\n## {title}\n\n| Name | Default | Unit | Meaning |\n|---|---|---|---|\n"
        + "".join(map(_line, section))
        for title, section in sections.items()
    )
    return page[: page.index(MARKER)] + MARKER + "".join(tables)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(regenerated(path.read_text(encoding="utf-8")), encoding="utf-8")
