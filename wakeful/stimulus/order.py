"""The order of tokens and polarities."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from wakeful.protocol.model import Protocol

_MIN_STANDARDS_BETWEEN_TARGETS = 2


class Choice(NamedTuple):
    token: int
    """Its index, or -1 in a protocol without tokens."""
    inverted: bool
    code: int


class StimulusOrder:
    """Polarities are balanced within each token and gate target, so within each bin."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._tokens = protocol.stimulus.tokens
        self._rng = np.random.default_rng([protocol.gate.seed, 1])
        self._polarities: dict[tuple[int, str], Iterator[bool]] = defaultdict(self._polarity_order)
        self._owed = np.zeros(len(self._tokens))
        self._since_oddball = 0

    def _polarity_order(self) -> Iterator[bool]:
        polarity = self._protocol.stimulus.polarity
        while polarity == "mixed":
            yield from self._rng.permutation([False, True] * 4).tolist()
        block = self._protocol.audio.polarity_block if polarity == "blocks" else 1
        yield from cycle([False] * block + [True] * block)

    def next(self, target: str) -> Choice:
        if not self._tokens:
            return Choice(-1, False, 1)
        index = self._next_token()
        token = self._tokens[index]
        inverted = bool(token.inverted_code) and next(self._polarities[index, target])
        return Choice(index, inverted, token.inverted_code if inverted else token.code)

    def _next_token(self) -> int:
        """Random, but leaning toward tokens that are behind their share."""
        shares = np.array([token.share for token in self._tokens])
        shares /= shares.sum()
        self._owed += shares
        chances = shares * np.exp(np.clip(self._owed / 2, -20, 20))
        standards = np.array([token.averaged for token in self._tokens])
        if self._since_oddball < _MIN_STANDARDS_BETWEEN_TARGETS and standards.any():
            chances *= standards
        index = int(
            np.searchsorted(np.cumsum(chances), self._rng.random() * chances.sum(), "right")
        )
        self._owed[index] -= 1
        self._since_oddball = self._since_oddball + 1 if standards[index] else 0
        return index
