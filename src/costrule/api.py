"""The Python interface: the workflow's stages, in memory."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from costrule.artifacts.storage import json_bytes, write_whole
from costrule.artifacts.table import Table
from costrule.base.errors import InputError, StudyWarning
from costrule.base.lazy import lazy
from costrule.base.phrases import printable
from costrule.config import checking
from costrule.config.settings import WAVE, Settings
from costrule.policy.arguments import option_asked
from costrule.policy.judged import Saved
from costrule.policy.saved import read_rule, saved_rule_at
from costrule.policy.scoring import Scorer
from costrule.policy.target import target_request
from costrule.readers.frames import read_frame
from costrule.report.account import not_the_advice
from costrule.running import machine
from costrule.running.changes import changed, snapshot
from costrule.running.kept_frame import KeptFrame, copy_of
from costrule.running.pipeline import Pipeline
from costrule.running.reading import study_request
from costrule.running.reuse import prepared_before
from costrule.running.target import A_FRAME, read_target, settings_of


def analyze(
    frame: pd.DataFrame | Sequence[pd.DataFrame], *, threads: int | None = None, **keys: Any
) -> "Result":
    """Learn the best rule within a budget, and estimate how much it gains.

    Args:
        frame: The study, one row per person: from pandas, or from polars or Arrow. In a list,
            each frame is a wave.
        threads: How many threads to use; by default, one per core. It never changes a result.
        **keys: The config's keys, `data` and `output` aside. `treatment`, `cost`, `outcome`,
            `covariates` and `budget` are required. `learners` also takes scikit-learn estimators,
            `rule` a `Rule`, and `target` a frame.

    Raises:
        InputError: If the table or the keys cannot be used.
    """
    threads = _checked_threads(machine.cores() if threads is None else threads)
    keys, saved, target = _own_copy(keys, "analyze")
    frames = list(frame) if isinstance(frame, list | tuple) else [frame]
    if not frames:
        raise InputError("analyze got an empty list.\nGive the study, or a frame for each wave.")
    settings = settings_of(keys := _with_wave(keys, frames), target)
    if path := saved_rule_at(settings.rule):
        saved = read_rule(path)
    kept = KeptFrame(list(map(copy_of, frames)), study_request(settings, saved))
    study, people = kept.read(kept.request), read_target(settings, saved, target)
    pipeline = Pipeline(study, settings, threads, saved, target=people)
    result = Result(pipeline, kept, keys, saved, _kept_target(target, settings, saved))
    _warn(result._warnings)
    return result


def _with_wave(keys: dict[str, Any], frames: Sequence[Any]) -> dict[str, Any]:
    return keys | {"wave": keys.get("wave") or WAVE} if len(frames) > 1 else keys


def _checked_threads(threads: Any) -> int:
    if not isinstance(threads, int) or threads < 1:
        raise InputError(f"threads is {threads!r}.\nGive a whole number of 1 or more.")
    return threads


def _own_copy(keys: Mapping[str, Any], caller: str) -> tuple[dict[str, Any], Saved, Any]:
    """The keys, safe from the user's later changes, and apart from them any `Rule` and frame."""
    for key in ("data", "output"):
        if key in keys:
            raise InputError(f"{caller} takes no key {key}: it works on the frame, in memory.")
    plain, saved, target = dict(keys), None, None
    if isinstance(rule := keys.get("rule"), Rule):
        plain["rule"], saved = "a saved rule", rule._document
    if not isinstance(keys.get("target"), str | os.PathLike | None):
        plain["target"], target = A_FRAME, keys["target"]
    return snapshot(plain), saved, target


def _kept_target(frame: Any, settings: Settings, saved: Saved) -> KeptFrame | None:
    return None if frame is None else KeptFrame([copy_of(frame)], target_request(settings, saved))


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(printable(message), StudyWarning, stacklevel=3)


class Rule:
    """A rule to deploy. Get one from `Result.rule` or `load_rule`."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = document

    def predict(
        self,
        people: pd.DataFrame,
        *,
        option: str | None = None,
        simple: bool = False,
        seed: int | None = None,
        total: float | None = None,
        holdout: float | None = None,
        reasons: int | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """The columns of a scored list, under the frame's own index.

        Its `attrs["account"]` has the list's totals: `treated`, and `spend` and `gain`, each with
        its `_lower` and `_upper` limit. Where a column that bears on them is lacking, `assumes`
        says so.

        Args:
            people: It needs only the rule's covariates.
            option: `advised`, or a row of `options`. The default is the rule.
            simple: Apply the readable tree in place of the full rule.
            seed: Also draw a 0 or 1, in the column `treat`.
            total: Spend this much on these people, on top of treating nobody, in place of the cut.
            holdout: With a seed, draw this share's arms at random, within the budget or the total.
                `attrs["holdout"]` then has the `gain_lost` by it, and the `detectable` gain.
            reasons: Add so many columns, of the covariates that most moved each score.
            **reading: `decimal`, `date_order` or `missing_values`, for values held as text.
        """
        scorer = Scorer.of(self._document, option_asked(option, simple))
        source = read_frame(people, scorer.request(checking.check_reading(reading)))
        scored = scorer.score(source, seed, total, holdout, reasons)
        _warn([*not_the_advice(scorer, 'option="advised"'), *scored.warnings])
        index = people.index if isinstance(people, pd.DataFrame) else None
        frame = pd.DataFrame(scored.columns, index=index)
        frame.attrs["account"] = scored.account
        if held := scored.tally.held:
            frame.attrs["holdout"] = {"gain_lost": held.gain_lost, "detectable": held.detectable}
        return frame

    def to_sql(
        self, table: str, dialect: str = "duckdb", option: str = "rule", check: bool = False
    ) -> str:
        """One SELECT that returns the table's columns, with `score`, the chances and `rule_id`.

        Args:
            table: Its name, with any schema before a dot.
            dialect: duckdb, postgres, spark, bigquery or snowflake.
            option: `advised`, or a row of `options`.
            check: Give the query that counts each column's missing and unseen values instead.
        """
        from costrule.policy.sql.query import checking_query, query, warnings_about

        scorer = Scorer.of(self._document, option)
        _warn(warnings_about(scorer))
        return (checking_query if check else query)(scorer, table, dialect)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rule as JSON, for `load_rule` and `costrule score`."""
        try:
            content = json_bytes(dict(self._document), indent=None)
        except TypeError:
            raise InputError(
                "This rule holds a scikit-learn estimator, which only pickle could save.\n"
                "To save a rule, use learners that a config can name."
            ) from None
        write_whole(Path(path), content)


def load_rule(path: str | os.PathLike[str]) -> Rule:
    """The rule in a workflow's output folder, or in a file. Loading runs no code from it."""
    return Rule(read_rule(Path(path)))


class Result:
    """What `analyze` returns. Its tables have the columns of the workflow's files."""

    def __init__(
        self,
        pipeline: Pipeline,
        frame: KeptFrame,
        keys: Mapping[str, Any],
        judged: Saved,
        target: KeptFrame | None,
    ) -> None:
        self._target = target
        self._pipeline, self._study, self._keys, self._judged = pipeline, frame, keys, judged

    def what_if(self, *, threads: int | None = None, **keys: Any) -> "Result":
        """The result that `analyze` would give with these keys changed. This one stays as it is.

        Only what the keys change is redone. It warns only of what this result did not.

        Args:
            threads: How many threads to use; by default as many as this result does.
            **keys: Any that `analyze` takes. A mapping such as `prices` is merged with the old one,
                and a list such as `limits` is replaced. None unsets a key, or an entry of a
                mapping. `budget` and `total_budget` each take the place of the other.

        Raises:
            InputError: If the keys cannot be used.
        """
        earlier = self._pipeline
        threads = _checked_threads(earlier.threads if threads is None else threads)
        changes, saved, target = _own_copy(keys, "what_if")
        if "target" not in changes and self._target:
            (target,) = self._target.frames
        keys = _with_wave(changed(self._keys, changes, earlier.arms), self._study.frames)
        settings = settings_of(keys, target)
        if "rule" not in changes:
            saved = self._judged
        elif path := saved_rule_at(settings.rule):
            saved = read_rule(path)
        request = study_request(settings, saved)
        is_same_input = saved is self._judged and "target" not in changes
        prepared = prepared_before(earlier, settings) if is_same_input else None
        people = None if prepared else read_target(settings, saved, target)
        source = prepared or self._study.read(request)
        pipeline = Pipeline(source, settings, threads, saved, earlier, people)
        kept = replace(self._study, request=request)
        result = Result(pipeline, kept, keys, saved, _kept_target(target, settings, saved))
        _warn(message for message in result._warnings if message not in self._warnings)
        return result

    @property
    def _warnings(self) -> list[str]:
        findings = self._pipeline["summary/diagnostics"].records()
        return [finding["message"] for finding in findings if finding["level"] == "warning"]

    @property
    def _is_judged(self) -> bool:
        return "curve" not in self._pipeline

    def _table(self, artifact: str) -> Table[Any]:
        of_a_learned_rule = ("curve", "importance", "options/simple_estimates", "deploy/saved")
        if artifact in of_a_learned_rule and self._is_judged:
            raise InputError(
                "With rule, no rule is learned, so there is none to deploy and no curve.\nRemove "
                "rule to learn one."
            )
        return self._pipeline[artifact]

    def _frame(self, artifact: str) -> pd.DataFrame:
        return pd.DataFrame(self._table(artifact).columns, copy=True)

    @lazy
    def estimates(self) -> pd.DataFrame:
        """The rule's gain over each reference, with its interval."""
        return self._frame("variance/estimates")

    @property
    def summary(self) -> Mapping[str, Any]:
        """n, phi, k, threshold, treated_share, expected_cost, advice, and more."""
        return self._pipeline["options/summary"].records()[0]

    @lazy
    def assignments(self) -> pd.DataFrame:
        """The rule as it was evaluated: each person scored by models that never saw them."""
        return self._frame("summary/assignments")

    @lazy
    def diagnostics(self) -> pd.DataFrame:
        """Checks on the data and the result, in plain words."""
        return self._frame("summary/diagnostics")

    @lazy
    def learners(self) -> pd.DataFrame:
        """Each learner's weight and cross-validated risk, for each regression."""
        return self._frame("stack/weights")

    @lazy
    def curve(self) -> pd.DataFrame:
        """The gains at other budgets. It is computed on first use."""
        return self._frame("curve")

    @lazy
    def simple_estimates(self) -> pd.DataFrame:
        """The readable tree's gain over each reference. It is computed on first use."""
        return self._frame("options/simple_estimates")

    @lazy
    def options(self) -> pd.DataFrame:
        """Each option's share treated, outcome and cost, and its gain against treating nobody."""
        return self._frame("options/published")

    @lazy
    def groups(self) -> pd.DataFrame:
        """Whom the advised option treats and who gains, by each column under `groups`."""
        return self._frame("options/groups")

    @lazy
    def waves(self) -> pd.DataFrame:
        """The advised option's gain in each wave alone, and its weight. Empty without waves."""
        if "waves" in self._pipeline:
            return self._frame("waves")
        names = ["wave", "n", "gain", "std_error", "weight", "ci_lower", "ci_upper", "option"]
        return pd.DataFrame(columns=names)

    @lazy
    def outcomes(self) -> pd.DataFrame:
        """The change that each option makes in each of `other_outcomes`, with its interval."""
        return self._frame("options/outcomes")

    @lazy
    def limits(self) -> pd.DataFrame:
        """What the rule uses of each of `limits`, if it binds, and what one more would gain."""
        return self._frame("options/limits")

    @lazy
    def importance(self) -> pd.DataFrame:
        """What the rule would lose without each covariate. It is computed on first use."""
        return self._frame("importance")

    @lazy
    def draws(self) -> pd.DataFrame:
        """Draws of all options' gains and extra costs together, for BCEA, dampack or voi."""
        return self._frame("options/draws")

    @lazy
    def sensitivity(self) -> pd.DataFrame:
        """Bounds on each gain and on the spend under hidden confounding. Empty if `randomized`."""
        return self._frame("options/sensitivity")

    @lazy
    def rule(self) -> Rule:
        """The rule to deploy, which draws on all rows."""
        return Rule(self._table("deploy/saved")["rule"][0])

    def predict(self, people: pd.DataFrame, **options: Any) -> pd.DataFrame:
        """Apply the rule to new people: see `Rule.predict`."""
        if self._is_judged and options.get("option"):
            return Rule(self._pipeline["deploy/saved"]["rule"][0]).predict(people, **options)
        return self.rule.predict(people, **options)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the workflow's report, as one HTML file."""
        write_whole(Path(path), self._pipeline["report"]["html"][0].encode())

    def __repr__(self) -> str:
        return str(self._pipeline["brief"]["text"][0])

    def _repr_html_(self) -> str:
        from costrule.report.page import notebook_summary

        tables = ("brief", "summary/diagnostics")
        return notebook_summary(*(self._pipeline[name] for name in tables))
