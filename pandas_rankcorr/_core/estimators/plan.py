"""Run the estimators of one call on two variables."""

import math
from dataclasses import dataclass, replace
from functools import partial

from ..data.sample import Sample
from ..inference.summary import LEAST_GAP, Errors, Summary, summarise
from ..variable import Variable
from .base import Bivariate, Estimator
from .stable import stable_trend_note
from .trend import within_note


@dataclass(frozen=True)
class Plan:
    estimators: tuple[Estimator, ...]
    errors: Errors = None
    checkers: tuple[Estimator, ...] = ()
    """Those that may challenge the others."""
    finite_clusters: bool | None = None
    keep_influence: bool = False
    errors_if_doubted: bool = False
    """For matrices, which show no errors, yet must weigh a doubt against one."""

    def __call__(self, x: Variable, y: Variable) -> list[Summary]:
        xy = Bivariate(x, y, self.finite_clusters)
        return [self.summary(estimator, xy) for estimator in self.estimators]

    def summary(self, estimator: Estimator, xy: Bivariate) -> Summary:
        sample = xy.sample
        published = estimator.published if self.errors == "published" else None
        run = partial(
            summarise,
            estimator.rows(sample),
            partial(xy.shared, estimator.compute),
            influence=partial(published, xy.x, xy.y) if published else None,
            keep=sample.unit_codes if self.keep_influence else None,
        )
        found, doubts = run(self.errors), []
        if found.spread and xy.x is not xy.y:
            for checker in self.checkers:
                if checker.challenge and estimator.method in checker.checks:
                    doubts.append(checker.challenge(xy, xy.shared(estimator.compute)))
        serious = tuple(doubt for doubt in doubts if doubt and doubt.gap > LEAST_GAP)
        if self.errors_if_doubted and any(doubt.gap < math.inf for doubt in serious):
            found = run("sandwich")
        found = replace(found, n_clusters=self.count_clusters(estimator, sample), doubts=serious)
        if estimator.method == "stable":
            found = found.noting(stable_trend_note(xy))
        elif estimator.level == "within" and found.spread:
            found = found.noting(within_note(xy, None if estimator.modelled else found.value))
        return found.given(sample)

    @staticmethod
    def count_clusters(estimator: Estimator, sample: Sample) -> int:
        """In three-level data, only the outer level counts outer units."""
        weighting = estimator.rows(sample)
        if sample.outer_codes is None or estimator.level == "outer":
            return weighting.n_units
        return int((sample.clusters.pick(weighting.rows) > 0).sum())
