"""Redraw the diagram figures of Benedetti, Chevyrev and Gurau, arXiv:2603.10761.

python paper_figures.py [FOLDER] [SUFFIX]
"""

import sys
from pathlib import Path

from feyn2stoch import decompose, enumerate_diagrams, save, trees

FIRST_MAP = "sigma=(r)(v1 v2 v3 v4)(w1 w2 w3)(u1 u2) alpha=(r v1)(v2 w1)(v3 u1)(v4 w3)(u2 w2)"
TADPOLES = ["triple-tadpole", "tadpole-snowman", "snowman-tadpole", "tower", "mouse"]
SUNSETS = [
    "tadpole-sunset",
    "sunset-tadpole",
    "tadpole-in-sunset",
    "sunset-in-tadpole",
    "primitive",
]


def main(folder: str = "figures", suffix: str = "pdf") -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)

    def path(name: str) -> Path:
        return Path(folder, f"{name}.{suffix}")

    save(
        enumerate_diagrams(graph=FIRST_MAP, maps=True, limit=1),
        path("01-02-map"),
        labels="vertices",
    )
    save(enumerate_diagrams(order="0-2"), path("03-12-quartic-graphs"))
    save(enumerate_diagrams(theory=3, legs=1, order="1-3", maps=True), path("04-cubic-maps"))
    for number, kind in enumerate(["recursive", "rooted", "plane"], 5):
        save(trees(kind=kind, order="1-4"), path(f"{number:02}-{kind}-trees"))
    save(trees(order="0-3"), path("08-ternary-trees"))
    save(enumerate_diagrams(graph=TADPOLES), path("13-triple-tadpoles"))
    save(enumerate_diagrams(graph=SUNSETS), path("14-sunsets-at-order-3"))
    save(decompose(order="0-2", method="wick"), path("15-17-mated-trees"))
    save(decompose(graph=["tadpole", "sunset"], steps=True), path("18-21-taylor-steps"))


if __name__ == "__main__":
    main(*sys.argv[1:])
