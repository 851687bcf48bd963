"""Runs with the same policy, seed and facts are one run, and are performed once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from msgspec import structs

from noma_testbed.experiments.plan import Experiment, M
from noma_testbed.experiments.sweep.records import Fingerprint, Manifest, Row, Variant
from noma_testbed.experiments.sweep.vary import variant_text


def shared(
    experiment: Experiment[M, Row],
    sweep: Manifest,
    others: Iterable[tuple[Manifest, Sequence[Row]]] = (),
) -> Experiment[M, Row]:
    """`experiment` with one job for each set of equal runs, and those that `others` hold."""
    alike: defaultdict[Hashable, list[Variant]] = defaultdict(list)
    for mark in sweep.fingerprints:
        alike[_identity(mark)].append(mark.variant)
    own = _identities(sweep)

    def copies(row: Row, identities: dict[tuple[str, str], Hashable] = own) -> list[Row]:
        variants = alike.get(identities.get(row.key[:2]), [])
        return [structs.replace(row, variant=variant) for variant in variants]

    borrowed = [
        copy
        for other, rows in others
        if (identities := _identities(other))
        for row in rows
        if row.measures and row.seed in sweep.seed_range
        for copy in copies(row, identities)
    ]
    firsts = {identity: key for key, identity in reversed(own.items())}
    repeats = own.keys() - firsts.values()
    return replace(
        experiment,
        borrowed=borrowed,
        copies=copies,
        is_copy=lambda key: key[:2] in repeats,
    )


def _identity(mark: Fingerprint) -> Hashable:
    return mark.policy, frozenset((mark.facts | mark.code).items())


def _identities(sweep: Manifest) -> dict[tuple[str, str], Hashable]:
    return {
        (variant_text(each.variant), each.policy): _identity(each) for each in sweep.fingerprints
    }
