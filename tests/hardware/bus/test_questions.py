"""Answers that carry no number, on virtual time."""

import random
from contextlib import suppress
from types import SimpleNamespace

import pytest

from station.hardware.bus import questions
from station.hardware.bus.polled import NotYet, Trouble


class Link:
    """Answers in order, each after `lag_s`. An answer is the time of its own question."""

    def __init__(self, monkeypatch, seed):
        self.now_s, self.lag_s, self.loses, self._coming = 100.0, 0.005, False, []
        monkeypatch.setattr(questions, "time", SimpleNamespace(monotonic=lambda: self.now_s))
        monkeypatch.setattr(questions, "random", random.Random(seed))
        self.questions = questions.Questions(stale_s=1.0)

    def ages_s(self, for_s):
        """For each answer that was taken, its true age and the age that it was given."""
        ages, until_s = [], self.now_s + for_s
        while self.now_s < until_s:
            self.now_s += 0.02
            while self._coming and self._coming[0][0] <= self.now_s:
                self._arrive()
            with suppress(NotYet, Trouble):
                asked_s = self.questions.ask(self._question)
                ages.append((self.now_s - asked_s, self.now_s - self.questions.as_of_s))
        return ages

    def _arrive(self):
        self.questions.answered()
        return self._coming.pop(0)[1]

    def _question(self):
        if not self.loses:
            self._coming.append((self.now_s + self.lag_s, self.now_s))
        if self._coming and self._coming[0][0] <= self.now_s + self.questions.wait_s:
            self.now_s = max(self.now_s, self._coming[0][0])
            return self._arrive()
        self.now_s += self.questions.wait_s
        raise Trouble


@pytest.mark.parametrize("lag_s", [0.15, 0.3, 0.6, 1.1, 2, 5])
@pytest.mark.parametrize("creeps", [False, True])
def test_a_link_that_falls_behind_never_passes_off_stale_answers_as_fresh(monkeypatch, lag_s, creeps):
    for seed in range(3):
        link, ages = Link(monkeypatch, seed), []
        for step in range(1, 61):
            link.lag_s = lag_s * min(1, step / 30) if creeps else lag_s
            ages += link.ages_s(1)
        misdated = [true_s > 1 > given_s for true_s, given_s in ages]
        # It takes two polls running to believe anything permissive.
        assert not any(misdated[n] and misdated[n + 1] for n in range(len(misdated) - 1))


def test_lost_questions_are_written_off_without_the_answers_going_stale(monkeypatch):
    link, ages = Link(monkeypatch, 0), []
    for _ in range(40):
        link.loses = True
        link.ages_s(0.01)
        link.loses = False
        ages += link.ages_s(1)
    assert len(ages) > 1000 and max(given_s for _, given_s in ages) < 0.55
