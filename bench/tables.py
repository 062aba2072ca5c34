"""Writes the manual's tables of results from the stored rows, or with --check fails if the two differ.

A table follows a line such as `<!-- bench: arena 2 -->`, which names the second table that `arena.py --report` prints.
"""

import argparse
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

BENCH = Path(__file__).parent
TABLE = r"(?:^\|.*\n)"
MARKED = re.compile(rf"(^<!-- bench: (\w+) (\d+) -->\n){TABLE}*", re.MULTILINE)


@cache
def tables(part: str) -> list[str]:
    command = [sys.executable, str(BENCH / f"{part}.py"), "--report"]
    report = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return re.findall(f"{TABLE}+", report, re.MULTILINE)


def filled(page: str) -> str:
    def table(marked: re.Match[str]) -> str:
        line, part, number = marked.groups()
        if not 1 <= int(number) <= len(tables(part)):
            sys.exit(f"{part}.py prints {len(tables(part))} tables, so there is no table {number}")
        return line + tables(part)[int(number) - 1]

    return MARKED.sub(table, page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing")
    options = parser.parse_args()
    stale = []
    for path in [BENCH.parent / "README.md", *sorted((BENCH.parent / "docs").glob("*.md"))]:
        page = path.read_text(encoding="utf-8")
        if filled(page) != page:
            stale.append(path.name)
            if not options.check:
                path.write_text(filled(page), encoding="utf-8")
    if stale and options.check:
        sys.exit(f"the tables of {', '.join(stale)} differ from the stored rows: run bench/run tables")


if __name__ == "__main__":
    main()
