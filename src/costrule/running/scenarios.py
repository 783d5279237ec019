"""A stored run with other keys, worked out in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from costrule.base.errors import InputError
from costrule.base.lazy import lazy
from costrule.config.settings import Settings
from costrule.policy.saved import read_rule, saved_rule_at
from costrule.readers.companions import require_table
from costrule.running import unchanged
from costrule.running.changes import changed
from costrule.running.data import data_hash, files_named
from costrule.running.pipeline import Pipeline
from costrule.running.reading import read_files, study_request
from costrule.running.reuse import Earlier, prepared_before
from costrule.running.stored import StoredRun
from costrule.running.target import read_target, settings_of


@dataclass(frozen=True)
class Scenarios:
    stored: StoredRun
    threads: int = 1

    @lazy
    def as_stored(self) -> Pipeline:
        """It computes only what the folder lacks, or holds from another version of the code."""
        return self._pipeline(settings_of(self.stored.keys), self.stored, is_same_input=True)

    def settings_with(self, changes: Mapping[str, Any]) -> Settings:
        if "output" in changes:
            raise InputError(
                "whatif takes no key output, since it writes nothing.\nTo keep a scenario, make "
                "its changes in a copy of the config, and run that with another output."
            )
        settings = settings_of(changed(self.stored.keys, changes, self.as_stored.arms))
        if settings.data is None:
            raise InputError("The key data cannot be unset.\nName a table, or leave the key out.")
        return settings

    def under(self, settings: Settings) -> Pipeline:
        before = self.as_stored.settings
        files = ("data", "rule", "target")
        is_same_input = all(getattr(settings, key) == getattr(before, key) for key in files)
        return self._pipeline(settings, self.as_stored, is_same_input)

    def _pipeline(self, settings: Settings, earlier: Earlier, is_same_input: bool) -> Pipeline:
        if is_same_input and (prepared := prepared_before(earlier, settings)):
            return Pipeline(prepared, settings, self.threads, earlier=earlier)
        saved = read_rule(path) if (path := saved_rule_at(settings.rule)) else None
        for file in (data := files_named(settings.data)):
            require_table(file)
        is_the_study = data == files_named(self.stored.keys["data"])
        digest = self.stored.manifest["data"]["sha256"] if is_the_study else data_hash(data)
        with unchanged.reading(data, digest):
            source = read_files(data, study_request(settings, saved))
        return Pipeline(
            source, settings, self.threads, saved, earlier, read_target(settings, saved)
        )
