"""Each launch test gets a domain of its own, which the launched nodes inherit."""

import os
import signal

import pytest

from tools.domain import private_domain


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item):
    # A shell's background job ignores SIGINT. So would ros2 launch, and its nodes would outlive it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with private_domain() as variables:
        os.environ.update(variables)
        yield
