from jaxatt.io import InputError, Segment
from support.assertions import raises


def test_a_bad_record_is_counted_from_one():
    with raises(InputError, match="record 2: "):
        Segment([0, 1], [[0, 0, 0, 1], [0, 0, 0, 5]])
