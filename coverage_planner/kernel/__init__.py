"""The compiled loops. Nothing in here is public, and the .pxi files document each class."""

from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# The compiled modules are in the installed copy only: see the parent package.
__path__ = extend_path(__path__, __name__)

from ._kernel import *  # noqa: F403

if TYPE_CHECKING:

    def __getattr__(name: str) -> Any: ...
