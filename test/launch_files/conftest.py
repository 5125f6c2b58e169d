"""Each launch test gets a domain of its own, which the launched nodes inherit."""

import os

import pytest

from tools.domain import private_domain


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item):
    with private_domain() as variables:
        os.environ.update(variables)
        yield
