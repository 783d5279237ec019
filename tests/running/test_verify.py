import json
import shutil

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from costrule.artifacts.storage import file_hash
from costrule.running.verify import Audit
from support import command, contents, succeed

JOBS = [
    *("prepare", "folds", "bins", "nuisances.0", "nuisances.1", "nuisances.full", "stack"),
    *("effects_fold.0", "effects_fold.1", "effects_fold.full", "effects", "xi", "tree", "phi"),
    *("calibrate", "references", "tmle", "variance", "summary", "options", "deploy"),
    *("outlook", "curve", "importance", "brief", "report", "publish"),
]


def edit(output, name, column, cover_up):
    path, manifest = output / name, output / "manifest.json"
    before, table = file_hash(path), pq.read_table(path)
    changed = table.set_column(
        table.schema.get_field_index(column), column, pc.add(table[column], 0.125)
    )
    pq.write_table(changed, path)
    if cover_up:
        manifest.write_text(manifest.read_text().replace(before, file_hash(path)))


def first_mismatch(output):
    return next(finding for finding in Audit(output).findings(None) if not finding.agrees)


def test_a_moved_folder_verifies_without_its_data_and_is_not_changed(finished, tmp_path):
    assert "recomputed" in next(Audit(finished / "results").findings("prepare")).detail
    moved = shutil.move(finished / "results", tmp_path / "archive")
    before = contents(moved)
    lines = succeed(tmp_path, "costrule", "verify", "archive").stdout.splitlines()
    assert "checked by hash alone" in lines[0]
    assert [line.split()[1] for line in lines[:-1]] == JOBS
    assert all(line.endswith("recomputed") for line in lines[1:-1])
    assert contents(moved) == before


@pytest.mark.parametrize("cover_up", [False, True])
@pytest.mark.parametrize(
    ("name", "column", "stage"),
    [
        ("stages/nuisances/1.parquet", "cost_treated.glm", "nuisances.1"),
        ("stages/tmle/gains.parquet", "estimate", "tmle"),
        ("estimates.parquet", "ci_lower", "publish"),
    ],
)
def test_an_edit_is_named_with_its_column_and_size(finished, name, column, stage, cover_up):
    edit(finished / "results", name, column, cover_up)
    finding = first_mismatch(finished / "results")
    assert finding.job == stage
    assert f"column {column!r}" in finding.detail
    assert "by up to 0.125" in finding.detail
    assert "edit" in finding.detail


def test_the_command_exits_1_and_can_check_one_stage(finished):
    edit(finished / "results", "stages/phi.parquet", "phi", cover_up=True)
    done = command(finished, "costrule", "verify", "results")
    assert done.returncode == 1
    assert "MISMATCH in stage phi" in done.stderr
    assert (
        len(succeed(finished, "costrule", "verify", "results", "--stage", "xi").stdout.splitlines())
        == 2
    )


@pytest.mark.parametrize(("gone", "named"), [("curve", "report"), ("publish", "publish")])
def test_a_job_that_is_taken_out_of_the_manifest_is_missed(finished, gone, named):
    path = finished / "results" / "manifest.json"
    manifest = json.loads(path.read_text())
    del manifest["stages"][gone]
    path.write_text(json.dumps(manifest))
    finding = first_mismatch(finished / "results")
    assert (finding.job, "no record" in finding.detail) == (named, True)


def test_another_version_is_told_apart_from_an_edit(finished):
    output = finished / "results"
    manifest = json.loads((output / "manifest.json").read_text())
    manifest["stages"]["phi"]["libraries"]["numpy"] = "1.0"
    (output / "manifest.json").write_text(json.dumps(manifest))
    (finding,) = Audit(output).findings("phi")
    assert finding.agrees
    assert "numpy 1.0 then" in finding.detail
    edit(output, "stages/phi.parquet", "phi", cover_up=True)
    assert "different version (numpy 1.0 then" in first_mismatch(output).detail


def test_a_newer_format_is_refused_by_every_command(finished):
    path = finished / "results" / "manifest.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), "format_version": 5}))
    before = contents(finished / "results")
    for arguments in ("verify results", "score results study.csv --out a.csv", "run config.yaml"):
        done = command(finished, "costrule", *arguments.split())
        assert done.returncode == 1
        assert "format_version 5, which is newer" in done.stderr
    assert contents(finished / "results") == before
