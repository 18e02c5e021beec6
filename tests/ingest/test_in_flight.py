"""A broker with a small window is noticed, and one without is left to fill ours."""

import asyncio
import heapq
from collections import deque
from itertools import count

import numpy as np
import pytest

from ingest.in_flight import InFlight

TRIP_S, COMMIT_S = 0.001, 0.02


class Timer:
    def __init__(self, at_s, work):
        self.when, self.work = lambda: at_s, work

    def cancel(self):
        self.work = lambda: None


class Link:
    """An event loop in simulated time, a broker, and a gateway that commits every 30 s."""

    def __init__(self, window):
        self.window, self.now_s, self.timers, self.order = window, 0.0, [], count()
        self.queued, self.sent, self.received = deque(), 0, []
        self.waits_s, self.commits, self.is_committing = [], 0, False

    def time(self):
        return self.now_s

    def call_at(self, at_s, work, *arguments):
        timer = Timer(at_s, lambda: work(*arguments))
        heapq.heappush(self.timers, (at_s, next(self.order), timer))
        return timer

    def run(self, published_s):
        self.in_flight = InFlight(self.commit)
        for at_s in published_s:
            self.call_at(at_s, self.send, [at_s])
        for at_s in range(30, int(published_s[-1]) + 61, 30):
            self.call_at(at_s + 0.37, self.commit)
        while self.timers:
            at_s, _, timer = heapq.heappop(self.timers)
            self.now_s = max(self.now_s, at_s)
            timer.work()

    def send(self, new):
        self.queued += new
        while self.queued and self.sent < self.window:
            self.sent += 1
            self.call_at(self.now_s + TRIP_S, self.receive, self.queued.popleft())

    def receive(self, published_s):
        self.received.append(published_s)
        self.in_flight.note_message()

    def commit(self):
        if self.received:
            self.commits += 1
            self.call_at(self.now_s + COMMIT_S, self.acknowledge, self.received)
            self.received = []

    def acknowledge(self, stored):
        for published_s in stored:
            self.in_flight.note_acknowledgement()
            self.waits_s.append(self.now_s - published_s)
        self.sent -= len(stored)
        self.send([])


def run(monkeypatch, window, published_s):
    link = Link(window)
    monkeypatch.setattr(asyncio, "get_running_loop", lambda: link)
    link.run(np.sort(published_s).tolist())
    return link


@pytest.mark.parametrize(("window", "rate_hz"), [(1, 1), (1, 20), (20, 1), (32, 150)])
def test_a_small_window_does_not_fall_behind(monkeypatch, rng, window, rate_hz):
    link = run(monkeypatch, window, rng.uniform(0, 120, 120 * rate_hz))
    assert len(link.waits_s) == 120 * rate_hz
    assert max(link.waits_s) < 32


@pytest.mark.parametrize(("senders", "spread_s"), [(1, 0), (10, 1), (20, 0.05)])
def test_a_large_window_costs_no_more_commits(monkeypatch, rng, senders, spread_s):
    published_s = np.arange(600)[:, None] + rng.uniform(0, spread_s, senders)
    # A first round and a pause, after which the same number must not be taken for the window.
    published_s[1:] += 30 + rng.exponential(0.005, (599, senders))
    assert run(monkeypatch, 65_535, published_s.ravel()).commits <= 22 + 3
