"""The compiled loops. Nothing in here is public."""

from pkgutil import extend_path

# The compiled modules are in the installed copy only: see the parent package.
__path__ = extend_path(__path__, __name__)

from ._kernel import *  # noqa: F403
