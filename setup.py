"""The pip build. CMakeLists.txt builds the same code, and the ROS interfaces, for colcon."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# The same flags as in CMakeLists.txt, which gives the reasons.
FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
# Python's own flags let signed integers wrap, which keeps some loops from being vectorised.
FLAGS += ["-fno-wrapv"]
KERNEL = Path("coverage_planner/kernel")

modules = [
    Extension(
        f"coverage_planner.kernel.{source.stem}",
        [str(source)],
        include_dirs=[str(KERNEL)],
        depends=[str(header) for header in KERNEL.rglob("*.h")],
        extra_compile_args=["/Zc:preprocessor"] if sys.platform == "win32" else FLAGS,
    )
    for source in sorted(KERNEL.glob("*.pyx"))
]
setup(
    ext_modules=cythonize(modules, build_dir="build/cython", quiet=True),
    extras_require={
        "geo": [
            "rasterio>=1.2",
            "netcdf4>=1.5",
            "pyproj>=3.3",
            "fiona>=1.8",
            "shapely>=1.8",
            "openpyxl>=3.0",
        ],
        "ros": Path("requirements/jazzy.txt").read_text().split(),
    },
)
