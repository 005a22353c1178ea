"""`cache_compiled`, within this process and from one process to the next."""

import json
import os
import shutil
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from jaxatt.cache import _keys
from jaxatt.cache._keys import describe_call
from support.assertions import raises
from support.compilation import compilations
from support.data import ROOT

START = ja.Quaternion.identity()
END = ja.RotationVector([0.0, 0.0, 1.0])

# It prints its results, and how many programs it had to compile or trace.
SCRIPT = """
import json, sys, warnings
import jax, numpy as np
import jaxatt as ja

warnings.simplefilter("error")
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_disable_most_optimizations", True)
ja.cache_compiled(sys.argv[1])
counts = {"compiled": 0, "traced": 0}

def on_event(event, **_):
    counts["compiled"] += event.endswith("compile_requests_use_cache")
    counts["compiled"] -= event.endswith("cache_hits")

def on_duration(event, _, fun_name="", **__):
    counts["traced"] += event.endswith("jaxpr_trace_duration") and fun_name == "program"

jax.monitoring.register_event_listener(on_event)
jax.monitoring.register_event_duration_secs_listener(on_duration)

start = ja.Quaternion.identity()
turn = ja.RotationVector([0, 0, 1.0])
# This is solved by the general search, which calls LAPACK.
rolled = ja.optimal_slew(start, turn, 10.0, free_roll=[1, 0, 0])

def cost(xyzw):
    return ja.eigenaxis_slew(start, ja.Quaternion.from_xyzw(xyzw), 10.0).cost

xyzw = np.array([[0, 0, np.sin(0.5), np.cos(0.5)]])
costs = [rolled.cost, ja.batch(cost)(xyzw)[0], jax.jit(ja.unchecked()(cost))(xyzw[0])]
print(json.dumps({"costs": list(map(float, costs)), **counts}))
"""


def run_script(folder, package=ROOT):
    environment = os.environ | {"PYTHONPATH": str(package)}
    command = [sys.executable, "-c", SCRIPT, folder]
    output = subprocess.check_output(command, env=environment, cwd=package, text=True)
    return json.loads(output)


def test_a_later_process_neither_traces_nor_compiles_but_sees_an_edit(tmp_path):
    first = run_script(tmp_path)
    # A rest-to-rest turn through one radian costs 12 / T^3.
    np.testing.assert_allclose(first["costs"], 0.012, rtol=1e-7)
    assert first["compiled"] > 0
    assert first["traced"] > 0
    assert run_script(tmp_path) == {"costs": first["costs"], "compiled": 0, "traced": 0}

    edited = tmp_path / "edited"
    shutil.copytree(ROOT / "jaxatt", edited / "jaxatt")
    source = edited / "jaxatt" / "slews" / "free" / "_free.py"
    source.write_text(source.read_text().replace("cost=cost,\n", "cost=2 * cost,\n", 1))
    assert run_script(tmp_path, edited)["costs"][0] == pytest.approx(0.024, rel=1e-7)


def afresh(folder):
    """As if this were a new process."""
    jax.clear_caches()
    return ja.cache_compiled(folder)


def turn_cost(duration=10.0):
    return ja.eigenaxis_slew(START, END, duration).cost


@pytest.mark.filterwarnings("error")
def test_a_damaged_cache_is_mended(tmp_path):
    folder = afresh(tmp_path)
    turn_cost()
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes()[::-1])
    for is_mended in (False, True):
        afresh(tmp_path)
        with compilations() as names:
            assert turn_cost() == pytest.approx(0.012)
        assert ("jit(program)" not in names) == is_mended


def test_a_loaded_program_takes_new_numbers_and_precisions(tmp_path):
    afresh(tmp_path)
    turn_cost()
    afresh(tmp_path)
    assert turn_cost(5.0) == pytest.approx(0.096)
    single = ja.RotationVector(np.float32([0, 0, 1]))
    assert ja.eigenaxis_slew(single, single, 1).cost.dtype == jnp.float32
    with raises(ValueError, match="cannot meet end rates"):
        ja.eigenaxis_slew(ja.State(START, [1, 0, 0]), END, 1)


def test_arrays_on_another_device_stay_there(tmp_path):
    afresh(tmp_path)
    turn_cost()
    device = jax.devices()[1]
    slew = ja.eigenaxis_slew(*jax.device_put((START, END), device), 10.0)
    assert slew.cost.devices() == {device}
    with jax.default_device(device):
        assert turn_cost() == pytest.approx(0.012)


GAIN = 1.0


def scaled_rate(time):
    return jnp.array([0, 0, GAIN])


def test_a_users_function_is_traced_again(tmp_path, monkeypatch):
    for gain in (1.0, 2.0):
        monkeypatch.setitem(globals(), "GAIN", gain)
        afresh(tmp_path)
        assert ja.batch(scaled_rate)(np.zeros(1))[0, 2] == gain


def test_calls_are_described_by_value_unless_they_hold_foreign_code():
    calls = [1, 1.0, True, "1", (1,), [1], np.dtype("f4"), np.dtype("f8"), ja.wahba, ja.MRP]
    assert len({describe_call(call) for call in calls} - {None}) == len(calls)
    assert describe_call(["ab", "".join("ab")]) == describe_call(["ab"] * 2)
    for foreign in (scaled_rate, lambda: 0, START.apply.__func__.__get__(3), pytest.Item):
        assert describe_call([1, {"nested": foreign}]) is None


def test_source_that_changed_after_it_was_loaded_shares_no_key(monkeypatch):
    describe = _keys.describe_source.__wrapped__
    assert describe() == describe()
    monkeypatch.setattr(_keys, "_LOADED_AT", 0)
    assert describe() != describe()


def test_a_folder_that_cannot_be_made_is_noted_and_done_without(tmp_path, caplog):
    (tmp_path / "file").touch()
    assert afresh(tmp_path / "file" / "cache") is None
    assert "compiled code will not be kept" in caplog.text
    assert turn_cost() == pytest.approx(0.012)


def test_the_default_folder_follows_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path / "jax"))
    assert ja.cache_compiled().parent == tmp_path / "jax"
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR")
    assert ja.cache_compiled().parent == tmp_path / "xdg" / "jaxatt"


def test_the_size_limit_covers_what_jax_stores(tmp_path):
    folder = ja.cache_compiled(tmp_path, max_bytes=20_000)
    for size in range(1, 30):
        jax.jit(lambda x: x * 2.5)(np.ones(size))
    assert 10_000 < sum(path.stat().st_size for path in folder.iterdir()) <= 20_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"folder": 3}, "a path"), ({"folder": ""}, "a path"), ({"max_bytes": 0}, "positive")],
)
def test_bad_arguments_are_refused(arguments, message):
    with raises(ValueError, match=message):
        ja.cache_compiled(**arguments)
