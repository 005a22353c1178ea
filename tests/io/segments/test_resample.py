import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from jaxatt.io import InputError
from support.assertions import assert_close, raises
from support.commands import assert_refused, command
from support.oracles import angle

from ..samples import (
    assert_same,
    coning,
    sample,
    written,
)


def test_convert_keeps_breaks_gaps_and_metadata():
    gapped = sample([*range(20), *range(100, 120)], "2020-01-01T00:00:00")
    written(
        "aem",
        [gapped, dataclasses.replace(sample(epoch="2020-01-02T00:00:00"), useable=(2, 9))],
    )
    assert command("convert", "f.aem", "out.xml", "--step", 0.5).exit_code == 0
    segments = ja.io.read("out.xml")
    assert [len(segment.times) for segment in segments] == [39, 39, 15]
    assert (
        angle(segments[1].xyzw, coning(100 + segments[1].times)[0].as_quat()).max() < 1e-11
    )
    assert segments[2].metadata["object_id"] == "2016-001A"
    assert_refused(command("convert", "f.aem", "out.xml"), "--overwrite")
    assert "own file" in command("convert", "f.aem", "out.a").output
    assert_same(ja.io.read("out-1.a")[0], gapped)
    assert_refused(command("convert", "f.aem", "x.aem", "--step", 1e-9), "records")
    assert_refused(command("convert", "f.aem", "x.doc"), ".aem, .xml")
    with raises(InputError, match="in a gap"):
        ja.io.state_at([gapped], 50.0)
    assert_close(
        ja.io.state_at([gapped], "2020-01-01T00:01:45.5").rate, coning([105.5])[1][0], 1e-9
    )


@pytest.mark.as_users_compile
@pytest.mark.parametrize(("x64", "tolerance"), [(True, 1e-9), (False, 1e-5)])
def test_a_state_at_any_kind_of_number(x64, tolerance):
    undated = dataclasses.replace(sample(range(4)), epoch=None)
    with jax.enable_x64(x64):
        for when in (1.5, np.float32(1.5), jnp.asarray(1.5), np.int64(2)):
            state = ja.io.state_at([undated], when)
            attitudes, rates = coning([float(when)])
            xyzw = np.asarray(state.attitude.xyzw, float)
            assert angle(xyzw, attitudes[0].as_quat()) < tolerance
            assert_close(state.rate, rates[0], tolerance)
