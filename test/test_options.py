"""An option that is declared once reaches the library, the command line and the node."""

import inspect
from functools import partial

import numpy as np
import pytest

from coverage_planner import InputError, Problem, SensorType, plan
from coverage_planner.cli.arguments import parse
from coverage_planner.cli.flags import flag_name
from coverage_planner.mission.config.parameters import Parameters
from coverage_planner.model.option import declared
from coverage_planner.model.problem_options import ProblemOptions
from coverage_planner.solvers.options import Options

NUMBERS = {
    name: option
    for name, option in {**declared(Options), **declared(ProblemOptions)}.items()
    if option.bounds
}
FIELDS = ["--desired", "0.5", "--range", "1", "--detection", "0.5"]


@pytest.mark.parametrize(
    ("function", "owner"), [(plan, Options), (Problem, ProblemOptions), (SensorType, SensorType)]
)
def test_each_option_is_a_documented_keyword_with_its_default(function, owner):
    keywords = inspect.signature(function).parameters
    for name, option in declared(owner).items():
        # A height of None and a height of 0 mean the same.
        assert (keywords[name].default or None) == (option.default or None), name
        assert f" {name}: " in function.__doc__


@pytest.mark.parametrize("name", NUMBERS)
def test_a_number_is_checked_by_the_library_and_offered_as_a_flag_and_a_parameter(name):
    low, high = NUMBERS[name].bounds
    is_search = name in declared(Options)
    call = partial(plan, Problem([1], 1, 1)) if is_search else partial(Problem, [1], 1, 1)
    for bad in low - 1, 2 * high, "1", np.nan:
        with pytest.raises(InputError, match=f"^{name}: must be"):
            call(**{name: bad})
    in_degrees = NUMBERS[name].unit == "radians"
    flags = parse(["plan", *FIELDS, flag_name(name), "180" if in_degrees else "3"])
    assert getattr(flags, name) == (np.pi if in_degrees else 3)
    if name != "time_limit":
        value = min(high, 1000)
        assert Parameters.of({name: value})[name] == value
