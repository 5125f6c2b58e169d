"""The placement methods and what they share. Nothing in here is public."""

from pkgutil import extend_path

# The compiled kernel is in the installed copy only: see the parent package.
__path__ = extend_path(__path__, __name__)
