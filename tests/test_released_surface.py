"""A program, command or config written for a release keeps working."""

import json

import pytest

from support.surface import SNAPSHOT, arguments, breaks, current_surface


def test_nothing_that_was_released_is_missing():
    assert breaks(json.loads(SNAPSHOT.read_text()), current_surface()) == []


def released(start, end, way="short", *, throw=True): ...


@pytest.mark.parametrize(
    "changed",
    [
        lambda start, way="short", *, throw=True: ...,
        lambda end, start, way="short", *, throw=True: ...,
        lambda begin, end, way="short", *, throw=True: ...,
        lambda start, end, way="long", *, throw=True: ...,
        lambda start, end, way, *, throw=True: ...,
        lambda start, end, *, way="short", throw=True: ...,
        lambda start, end, turns=0, way="short", *, throw=True: ...,
        lambda start, end, way="short": ...,
        lambda start, end, way="short", *, throw=True, sun: ...,
    ],
)
def test_a_change_that_breaks_a_call_is_noticed(changed):
    assert breaks({"plan": arguments(released)}, {"plan": arguments(changed)})


def test_a_missing_name_is_noticed_and_an_addition_is_allowed():
    def extended(start, end=None, way="short", turns=0, *, sun=None, throw=True): ...

    old = {"plan": arguments(released), "Slew.cost": []}
    new = {"plan": arguments(extended), "Slew.time": []}
    assert breaks(old, new) == ["Slew.cost is gone"]
