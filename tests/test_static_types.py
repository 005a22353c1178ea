"""A type checker understands a user's script, and catches the user's mistakes."""

import json
import shutil
import subprocess
import sys

import pytest

from support.data import ROOT

PRELUDE = "import jaxatt as ja\nq = ja.Quaternion.identity()\n"
MISTAKES = [
    'ja.optimal_slew(q, q, "ten seconds")',
    "ja.optimal_slew([0, 0, 0, 1], q, 10)",
    "ja.optimal_slew(q, q, None)",
    "ja.optimal_slew(q, q, 10, constraints=[q])",
    'ja.State(q, ["0", "0", "1"])',
    'ja.State(q, frame="orbital")',
    "ja.Spacecraft([1, 2, 3]).torque(q)",
    "q.inverse(1)",
]


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    """What strict pyright says of each script, run away from the checkout's settings."""
    folder = tmp_path_factory.mktemp("user")
    shutil.copy(ROOT / "tests" / "data" / "typing" / "user_script.py", folder)
    (folder / "mistakes.py").write_text(PRELUDE + "\n".join(MISTAKES) + "\n")
    (folder / "pyrightconfig.json").write_text('{"typeCheckingMode": "strict"}')
    command = [sys.executable, "-m", "pyright", "--pythonpath", sys.executable]
    output = subprocess.run([*command, "--outputjson"], cwd=folder, capture_output=True)
    report = json.loads(output.stdout)
    assert report["summary"]["filesAnalyzed"] == 2
    return report["generalDiagnostics"]


def test_a_users_script_passes_with_nothing_unknown(complaints):
    found = [c for c in complaints if c["file"].endswith("user_script.py")]
    assert [(c["range"]["start"]["line"] + 1, c["message"]) for c in found] == []


def test_each_mistake_is_caught(complaints):
    lines = (PRELUDE + "\n".join(MISTAKES)).splitlines()
    caught = {
        lines[complaint["range"]["start"]["line"]]
        for complaint in complaints
        if complaint["file"].endswith("mistakes.py")
        and complaint.get("rule") in ("reportArgumentType", "reportCallIssue")
    }
    assert caught == set(MISTAKES)
