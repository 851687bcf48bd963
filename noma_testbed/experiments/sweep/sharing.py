"""Runs with the same policy, seed and facts are one run, and are performed once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain

from msgspec import structs

from noma_testbed.experiments.plan import Experiment, M
from noma_testbed.experiments.sweep.records import Fingerprint, Manifest, Row


def shared(
    experiment: Experiment[M, Row],
    sweep: Manifest,
    others: Iterable[tuple[Manifest, Sequence[Row]]] = (),
) -> Experiment[M, Row]:
    """`experiment` with one job for each set of equal runs, and those that `others` hold."""
    alike: defaultdict[Hashable, list[Fingerprint]] = defaultdict(list)
    for mark in sweep.fingerprints:
        alike[_identity(mark)].append(mark)

    def copier(source: Manifest) -> Callable[[Row], list[Row]]:
        """From a run of `source` to the runs of `sweep` that equal it."""
        equals = {mark.key: alike[_identity(mark)] for mark in source.fingerprints}
        return lambda row: [
            structs.replace(row, variant=mark.variant) for mark in equals.get(row.key[:2], [])
        ]

    borrowed: list[Row] = []
    for other, rows in others:
        usable = (row for row in rows if row.measures and row.seed in sweep.seed_range)
        borrowed += chain.from_iterable(map(copier(other), usable))
    repeats = {mark.key for marks in alike.values() for mark in marks[1:]}
    return replace(
        experiment, borrowed=borrowed, copies=copier(sweep), is_copy=lambda key: key[:2] in repeats
    )


def _identity(mark: Fingerprint) -> Hashable:
    return mark.policy, frozenset((mark.facts | mark.code).items())
