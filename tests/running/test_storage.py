"""Files that are written aside."""

import errno
import os

import pyarrow.parquet as pq

from costrule.artifacts.storage import link_aside


def test_a_file_is_copied_where_the_file_system_has_no_links(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    (source := tmp_path / "source").write_bytes(b"content")
    assert link_aside(tmp_path / "linked", source).samefile(source)
    monkeypatch.setattr(os, "link", refuse)
    copy = link_aside(tmp_path / "copied", source)
    assert not copy.samefile(source)
    assert copy.read_bytes() == b"content"


def test_the_final_tables_keep_columns_that_may_be_null(finished):
    schemas = [pq.read_schema(path) for path in (finished / "results").glob("*.parquet")]
    assert {field.nullable for schema in schemas for field in schema} == {True}
