"""Compile the hot loops. Without a C compiler the install goes on, and they run as Python."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Cython's support code is compiled once, into this module, and not into each of the others.
SUPPORT = "feyn2stoch.runtime._cython_support"
DIRECTIVES = {
    "language_level": 3,
    # These leave out code that nothing here needs.
    "binding": False,
    "auto_pickle": False,
    "optimize.unpack_method_calls": False,
}


def compiled_modules() -> list[Extension]:
    """A file is compiled if its first line gives Cython its options."""
    files = sorted(Path("feyn2stoch").rglob("*.py"))
    sources = [path.as_posix() for path in files if path.read_bytes().startswith(b"# cython:")]
    modules = cythonize(
        [*sources, Extension(SUPPORT, ["build/_cython_support.c"])],
        build_dir="build",
        shared_utility_qualified_name=SUPPORT,
        compiler_directives=DIRECTIVES,
    )
    for module in modules:
        module.optional = True
        if sys.platform != "win32":
            # Debug symbols, warnings and full optimization would each make the install slower.
            # A file with hot loops asks for more, in a line "# distutils: …".
            module.extra_compile_args = ["-g0", "-Wno-all", "-O1", *module.extra_compile_args]
    return modules


setup(
    ext_modules=[] if os.environ.get("FEYN2STOCH_COMPILE") == "no" else compiled_modules(),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
