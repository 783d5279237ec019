import re
import shutil

import pandas as pd

from support import ROOT, succeed


def test_the_tutorials_commands_lead_to_a_scored_list(tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.S)
    succeed(tmp_path, "bash", "-e", "-c", "\n".join(blocks))
    scored = pd.read_csv(tmp_path / "scored.csv")
    assert list(scored) == ["row", "score", "treat_probability", "treat"]
    assert list(scored["treat"]) == [1, 0, 1]
    # Published estimates of the average effect are 7 to 9, and the budget treats about a third.
    nobody = pd.read_csv(tmp_path / "pensions" / "estimates.csv").iloc[0]
    assert 0 < nobody["ci_lower"] < nobody["estimate"] < 7
