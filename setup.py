"""Compile the hot loops. Without a C compiler the install goes on, and they run as Python."""

from Cython.Build import cythonize
from setuptools import setup

extensions = cythonize(
    [
        "feyn2stoch/diagrams/generator/search.py",
        "feyn2stoch/amplitudes/time_integrals.py",
        "feyn2stoch/models/continuum/integrands/star_mesh.py",
        "feyn2stoch/integration/sector_loops.py",
    ],
    build_dir="build",
    compiler_directives={"language_level": 3},
)
for extension in extensions:
    extension.optional = True

setup(ext_modules=extensions)
