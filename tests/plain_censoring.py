"""Pseudo-values for a censored column, written again from docs/method.md with plain loops.

It shares no code with the package. It covers studies in which no covariate changes a hazard, so
that each arm's two curves are Kaplan and Meier's. It uses every distinct time, and no grid.
"""

from collections import namedtuple

Person = namedtuple("Person", "time event weight")


class Curves:
    """The hazards of the event and of censoring, from the people of one arm outside one fold."""

    def __init__(self, people, horizon):
        self.horizon = horizon
        people = [self.cut_off(person) for person in people]
        self.times = sorted({person.time for person in people} | {horizon})
        self.event_hazard, self.censoring_hazard = {}, {}
        for time in self.times:
            at_risk = events = censored = 0
            for person in people:
                at_risk += person.weight * (person.time >= time)
                if person.time == time:
                    events += person.weight * person.event
                    censored += person.weight * self.is_censored(person)
            self.event_hazard[time] = events / at_risk
            # An event comes before censoring at the same time.
            self.censoring_hazard[time] = censored / (at_risk - events)

    def cut_off(self, person):
        """Return the person as they were seen up to the horizon."""
        if person.time > self.horizon:
            return Person(self.horizon, False, person.weight)
        return person

    def is_censored(self, person):
        """Say whether follow-up ended before both the event and the horizon."""
        return not person.event and person.time < self.horizon

    def followed_to(self, end):
        """Return G just before a time, which is the chance of not being censored before it."""
        chance = 1
        for time in self.times:
            if time < end:
                chance *= 1 - self.censoring_hazard[time]
        return chance

    def mean_if_free_at(self, start, mean_value):
        """Return Q, the value's mean among those who are free of the event at a time."""
        total, free = 0, 1
        for time in self.times:
            if time > start:
                total += free * self.event_hazard[time] * mean_value(time, True)
                free *= 1 - self.event_hazard[time]
        return total + free * mean_value(self.horizon, False)

    def pseudo_value(self, person, value, mean_value):
        """Return Z* = Q(0) + ∫ dQ / G + [Z was seen] (Z − Q) / G, for a held-out person.

        `mean_value(time, event)` is the mean of Z, if follow-up ends then, in the event or not.
        """
        person = self.cut_off(person)
        pseudo_value = expected = self.mean_if_free_at(0, mean_value)
        for time in self.times:
            if time <= person.time:
                before, expected = expected, self.mean_if_free_at(time, mean_value)
                pseudo_value += (expected - before) / self.followed_to(time)
        if not self.is_censored(person):
            pseudo_value += (value - expected) / self.followed_to(person.time)
        return pseudo_value
