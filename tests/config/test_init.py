"""The config that `costrule init` drafts."""

import pandas as pd
import pytest
from click.testing import CliRunner

from costrule.cli.main import main


def draft(frame, folder, *flags, suffix=".csv"):
    data, out = folder / f"study{suffix}", folder / "draft.yaml"
    if suffix == ".dta":
        frame.to_stata(data, write_index=False)
    else:
        frame.to_csv(data, index=False)
    out.unlink(missing_ok=True)
    done = CliRunner().invoke(main, ["init", str(data), "--out", str(out), *flags])
    assert done.exit_code == 0, done.output
    return out.read_text()


@pytest.mark.parametrize(
    ("values", "suffix", "described"),
    [
        (["Y", "N", "N", "Y"], ".csv", "'N' or 'Y', read as 0 or 1"),
        (["Y", None, "Y", "Y"], ".csv", "always 'Y', read as 1; 1 missing"),
        (["N"] * 4, ".csv", "always 'N', read as 0"),
        (pd.Categorical(["Y", "N", "N", "Y"]), ".dta", "'N' or 'Y', stored as 0 or 1"),
        ([1, 0, 0, 1], ".csv", "number, 0 or 1"),
        ([7] * 4, ".csv", "always 7"),
    ],
)
def test_a_column_of_answers_is_shown_as_it_is_written(tmp_path, values, suffix, described):
    frame = pd.DataFrame({"age": [30, 40, 50, 60], "smokes": values})
    assert f'"smokes": {described}\n' in draft(frame, tmp_path, suffix=suffix)
