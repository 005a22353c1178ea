import numpy as np

from jaxatt.io import InputError
from support.assertions import raises
from support.oracles import angle

from ..samples import assert_same, coning, read_text, sample


def stk(kind, columns, keywords=""):
    rows = "".join(
        " ".join(map(repr, [i, *row])) + "\n"
        for i, row in enumerate(np.hstack(columns).tolist())
    )
    return (
        f"stk.v.11.0\nBEGIN Attitude\n{keywords}\nAttitudeTime{kind}\n{rows}END Attitude\n"
    )


def test_stk_formats():
    times = np.arange(12.0)
    attitudes, rates = coning(times)

    def euler(sequence, columns=(0, 1, 2)):
        at = [
            np.degrees(coning(times + nudge)[0].as_euler(sequence))[:, columns]
            for nudge in (0, 1e-5, -1e-5)
        ]
        return [at[0], (at[1] - at[2]) / 2e-5]

    for text in (
        stk("DCMAngVels", [attitudes.as_matrix().mT.reshape(-1, 9), np.degrees(rates)]),
        stk("EulerAnglesAndRates", euler("ZXZ")),
        stk("EulerAnglesAndRates", euler("XYZ"), "Sequence 123"),
        stk("YPRAnglesAndRates", euler("zyx")),
        stk("YPRAnglesAndRates", euler("xzy", (1, 2, 0)), "Sequence 132"),
        stk(
            "YPRAnglesAndRates",
            [euler("xzy", (1, 2, 0))[0], euler("xzy")[1]],
            "Sequence 132",
        ),
    ):
        assert_same(read_text(text)[0], sample(), 1e-9)
    (short,) = read_text(
        stk(
            "QuatScalarFirst",
            [attitudes.as_quat(scalar_first=True)],
            "NumberOfAttitudePoints 5",
        )
    )
    assert angle(short.xyzw, attitudes[:5].as_quat()).max() < 1e-14
    (dated,) = read_text(
        "stk.v.11.0\nTimeFormat UTCG\nAttitudeTimeQuaternions\n"
        "1 July 1999 00:00:01.5 0 0 0 1\n"
    )
    assert str(dated.epoch).startswith("1999-07-01T00:00:01.5")
    with raises(InputError, match="needs the orbit"):
        read_text(stk("ECIVector", [rates]))
