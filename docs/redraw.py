"""Redraw the gallery, by running the commands on its page.

python docs/redraw.py [FOLDER]
"""

import os
import shlex
import sys
from pathlib import Path

from feyn2stoch.cli.main import run

DOCS = Path(__file__).resolve().parent


def main(folder: Path) -> None:
    os.chdir(DOCS.parent)  # where the commands find examples/
    for line in (DOCS / "gallery.md").read_text("utf-8").splitlines():
        if line.startswith("feyn2stoch "):
            _, *words, name = shlex.split(line)
            if status := run([*words, str(folder / name)]):
                sys.exit(status)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else DOCS / "gallery")
