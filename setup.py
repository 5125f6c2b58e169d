"""The pip build. CMakeLists.txt builds the same code, and the ROS interfaces, for colcon."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# The same flags as in CMakeLists.txt, which gives the reasons.
FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]

kernel = Extension(
    "coverage_planner.solvers._kernel",
    ["coverage_planner/solvers/_kernel.pyx"],
    extra_compile_args=[] if sys.platform == "win32" else FLAGS,
)
setup(
    ext_modules=cythonize([kernel], build_dir="build/cython", quiet=True),
    extras_require={
        "geo": ["rasterio>=1.2", "pyproj>=3.3"],
        "ros": Path("requirements/jazzy.txt").read_text().split(),
    },
)
