from jaxatt.io import InputError
from jaxatt.io.text import _read_text
from support.assertions import raises


def test_a_file_over_the_size_limit_is_refused_for_that_reason(tmp_path, monkeypatch):
    monkeypatch.setattr(_read_text, "MAX_BYTES", 4)
    path = tmp_path / "large.csv"
    path.write_text("12345")
    with raises(InputError, match=r"large\.csv: the file is over the limit"):
        _read_text.read_text(path)
