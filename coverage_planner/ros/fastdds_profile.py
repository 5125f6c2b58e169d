"""Selects our Fast DDS profile, which prevents late grids and lost replies. It needs no ROS."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

# The keys are major versions of Fast DDS. Version 3 renamed the variable and the XML tags.
_VARIABLES = {2: "FASTRTPS_DEFAULT_PROFILES_FILE", 3: "FASTDDS_DEFAULT_PROFILES_FILE"}
_DEFAULT_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")


def profile_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variable that gives Fast DDS our profile, or none if the user has their own."""
    if environment.keys() & _VARIABLES.values() or any(map(os.path.exists, _DEFAULT_FILES)):
        return {}
    ament = environment.get("AMENT_PREFIX_PATH", "")
    prefixes = filter(None, [sys.prefix, *ament.split(os.pathsep)])
    patterns = "lib/libfastdds.so*", "lib/*/libfastdds.so*"
    version = 3 if any(any(Path(p).glob(each)) for p in prefixes for each in patterns) else 2
    return {_VARIABLES[version]: str(Path(__file__).with_name(f"fastdds{version}.xml"))}
