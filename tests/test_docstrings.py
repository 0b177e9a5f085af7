"""Every public name explains its parameters, and has an example that works."""

import dataclasses
import doctest
import inspect
import re

import pytest

import mrip
from mrip.orchestrator.comparison import ScenarioResult
from mrip.orchestrator.options.run import Options
from mrip.orchestrator.result import OutputResult
from mrip.workers.models.adapters.recorder import Recorder
from mrip.workers.models.adapters.salabim import MonitorRecorder


def members(name, owner):
    """The public methods and properties that a class itself defines."""
    return {
        f"{name}.{key}": member.fget if isinstance(member, property) else member
        for key, member in vars(owner).items()
        if (key == "__call__" or not key.startswith("_"))
        and (inspect.isfunction(member) or isinstance(member, property))
    }


def public_names():
    found = {"OutputResult": OutputResult, "ScenarioResult": ScenarioResult}
    for module in (mrip, mrip.algorithms):
        found |= {name: getattr(module, name) for name in module.__all__}
    for name, item in list(found.items()):
        if inspect.isclass(item):
            found |= members(name, item)
    return found | members("record", Recorder) | members("record", MonitorRecorder)


PUBLIC = public_names()
each_name = pytest.mark.parametrize("name", PUBLIC)


def section(item, title):
    """The text under one heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(item) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(title, "")


def explained(item):
    """The names that have an entry with some text under it."""
    text = section(item, "Attributes" if dataclasses.is_dataclass(item) else "Parameters")
    entries = re.findall(r"^\**(\w[\w, ]*) : .+\n {4}\S", text, flags=re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")}


def parameters(item):
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return set()
    return {name for name in inspect.signature(item).parameters if name[0] != "_"} - {"self"}


@each_name
def test_it_has_an_example_that_works(name):
    text = section(PUBLIC[name], "Examples")
    test = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, None)
    assert test.examples
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(test, out=report.append).failed, "".join(
        report
    )


@each_name
def test_it_explains_exactly_the_parameters_that_it_takes(name):
    as_in_run = set(Options.names()) if name in ("compare", "sensitivity") else set()
    assert explained(PUBLIC[name]) == parameters(PUBLIC[name]) - as_in_run


def test_a_parameter_that_is_only_listed_is_not_explained():
    def function(first, second, third):
        """Mentions `third`.

        Parameters
        ----------
        first : int
        second : int
            Explained.
        """

    assert parameters(function) - explained(function) == {"first", "third"}
