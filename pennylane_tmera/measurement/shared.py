"""Several observables, measured with the same circuits and the same shots."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .._algebra import Sentence
from ..ansatz.layout import Layout
from ..circuits.paths import widest
from ..geometry.cones import Block
from ..problem.placement import Observable
from .averages import Ensemble, Term, in_words, on_sites
from .estimate import Estimate
from .experiment import Job
from .groups import Group, outcome_values, partition

#: Two blocks are measured as one only if that has at most this many qubits.
_MOST_JOINED_QUBITS = 6


class SharedEnsemble(Ensemble):
    """The circuits and settings that cover all words of some observables.

    The values of its groups only say how to share out the shots. Those of one observable come
    from ``jobs_of``.
    """

    by_setting = True

    def __init__(self, layout: Layout, observables: Sequence[Observable], auxiliary: bool) -> None:
        super().__init__(layout, {}, auxiliary)
        self._constants, members = zip(*(in_words(each, layout) for each in observables))
        hosts = _hosts(layout, (block for member in members for block in member))
        members = tuple(self._on_hosts(member, hosts) for member in members)

        # Each observable counts alike, whatever its units.
        sizes = [max(abs(c) for s in m.values() for c in s.values()) if m else 1 for m in members]
        union: dict[Block, Sentence] = {}
        for member, size in zip(members, sizes):
            for block, sentence in member.items():
                words = union.setdefault(block, {})
                for word, coefficient in sentence.items():
                    words[word] = max(words.get(word, 0), abs(coefficient) / size)
        self._cover(union, auxiliary)

        by_term = zip(*map(self._by_term, members))
        self._values: dict[tuple[int, str], np.ndarray] = {}
        self.terms = [
            self._shared_term(index, sentences, np.array(sizes))
            for index, sentences in enumerate(by_term)
        ]

    def jobs_of(self, number: int, jobs: Sequence[Job]) -> list[Job]:
        """Return the jobs with the values that one of the observables has on their outcomes."""

        def evaluated(job: Job) -> Job:
            if job.group is None:
                return job
            values = self._values[job.term, job.group.basis][number]
            return job._replace(group=Group(job.group.basis, values))

        return list(map(evaluated, jobs))

    def with_constant(self, number: int, estimate: Estimate) -> Estimate:
        """Add the part of an observable that needs no circuit."""
        constant = self._constants[number]
        return replace(
            estimate,
            value=estimate.value + constant,
            raw=estimate.raw and self.with_constant(number, estimate.raw),
            scaled=tuple(
                (scale, value + constant, error) for scale, value, error in estimate.scaled
            ),
        )

    def _on_hosts(
        self, sentences: dict[Block, Sentence], hosts: dict[Block, Block]
    ) -> dict[Block, Sentence]:
        moved: dict[Block, Sentence] = {}
        for block, sentence in sentences.items():
            words = moved.setdefault(hosts[block], {})
            for word, coefficient in sentence.items():
                placed = on_sites(word, block.sites, hosts[block].sites)
                words[placed] = words.get(placed, 0) + coefficient
        return moved

    def _shared_term(self, index: int, sentences: Sequence[Sentence], sizes: np.ndarray) -> Term:
        """Note each observable's values in each setting of a term, and weigh the settings."""
        term, groups = self.terms[index], []
        for basis, words in partition(term.sentence):
            parts = [{word: s[word] for word in words if word in s} for s in sentences]
            values = np.array([outcome_values(part, basis) for part in parts])
            self._values[index, basis] = values
            spread = float(np.linalg.norm(np.ptp(values, axis=1) / sizes))
            groups.append(Group(basis, outcome_values({basis: spread / 2 or 1e-9}, basis)))
        return term._replace(groups=groups)


def _hosts(layout: Layout, blocks: Iterable[Block]) -> dict[Block, Block]:
    """Return the block that is measured for each one.

    A block joins another that holds it, or with which it needs no more qubits than either alone.
    """
    hosts: dict[Block, Block] = {}
    for block in sorted(set(blocks), key=lambda block: (-len(block.sites), block)):
        known = list(dict.fromkeys(hosts.values()))
        holding = [host for host in known if _joined(host, block) == host]
        hosts[block] = holding[0] if holding else block
        if known and not holding and (joined := _joined_for_free(layout, known[-1], block)):
            hosts = {b: joined if host in (known[-1], block) else host for b, host in hosts.items()}
    return hosts


def _joined(host: Block, block: Block) -> Block | None:
    """Return the block with the sites of both, if they differ in nothing but their sites."""
    if host._replace(sites=()) != block._replace(sites=()):
        return None
    if set(block.sites) <= set(host.sites):
        return host
    return host._replace(sites=tuple(sorted({*host.sites, *block.sites})))


def _joined_for_free(layout: Layout, host: Block, block: Block) -> Block | None:
    """Return the block with the sites of both, if its circuits are no wider than theirs."""
    joined = _joined(host, block)
    if joined is None or len(joined.sites) * layout.qubits[0] > _MOST_JOINED_QUBITS:
        return None
    for reset in (False, True):
        if widest(layout, (joined,), reset).width > widest(layout, (host, block), reset).width:
            return None
    return joined
