"""Holds the source to docs/internals/architecture.md: no circles of files, and folders that point one way.

    imports.py [PROJECT]
"""

import re
import sys
from pathlib import Path

from tree import Module

CRATES = ["src/lib.rs", "src/bin/rewind/main.rs", "src/bin/cargo-rewind/main.rs",
          "src/bin/cargo-rewind/linked/hooks/lib.rs", "src/bin/cargo-rewind/linked/facade/lib.rs"]


def layers(page, heading):
    """The row of each name in the first column of the table that has this heading."""
    table = page.split(f"\n| {heading} |")[1].split("\n\n")[0]
    rows = [row.split("|")[1] for row in table.splitlines()[2:]]
    return {name: at for at, row in enumerate(rows) for name in re.findall(r"`([\w/-]+)`", row)}


def circles(uses):
    """Each largest set of files that all lead to each other."""
    reach = {}
    for start in uses:
        found, pending = set(), [start]
        while pending:
            fresh = uses[pending.pop()] - found
            found |= fresh
            pending += fresh
        reach[start] = found
    groups = {frozenset(it for it in reach[start] if start in reach[it]) for start in uses}
    for group in filter(None, groups):
        names = sorted(str(module.file) for module in group)
        yield "these files import each other in a circle: " + ", ".join(names)


def wrong_ways(top, rows, uses):
    """The children of `top` may use only those in earlier rows, or in their own."""
    names = {name for name in rows if "/" not in name}
    for name in sorted(names ^ set(top.children)):
        yield f"`{name}` is not both in {top.file} and in its table in docs/internals/architecture.md"
    row = {module: rows.get(name, 0) for name, child in top.children.items() for module in child.all()}
    for module in row:
        for used in uses[module]:
            if row.get(used, -1) > row[module]:
                yield f"{module.file} uses {used.file}, which is in a later row"


def faults(project):
    page = (project / "docs/internals/architecture.md").read_text(encoding="utf-8")
    for crate in CRATES:
        root, uses = Module.read(project / crate), {}
        for module in root.all():
            traces = [trace for trace in map(module.trace, module.paths) if trace]
            uses[module] = {trace[-1] for trace in traces} - {module}
            is_inner = crate == CRATES[0] and module is not root
            if is_inner and any(root in trace[:-1] for trace in traces):
                yield f"{module.file} imports through lib.rs"
        if crate == CRATES[0]:
            yield from wrong_ways(root, layers(page, "module"), uses)
            yield from wrong_ways(root.children["capture"], layers(page, "room"), uses)
        yield from circles(uses)


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1] if sys.argv[1:] else ".")))
    sys.exit("\n".join(found) or None)
