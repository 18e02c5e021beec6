import pytest

from alerts import plain
from alerts.verdict import Change


def change(measure, before, after, margin):
    """`margin` is a factor for amounts and ratios, whose intervals lie evenly in logarithms."""
    if measure in ("sleep_hours", "night_to_day") or "exponent" in measure:
        return Change(measure, "", before, after, after - margin, after + margin)
    return Change(measure, "", before, after, after / margin, after * margin)


def told(pattern, *changes):
    return [plain.sentence(each) for each in plain.main_changes(changes, pattern)]


def test_what_named_the_alert_comes_first_and_then_the_largest_of_other_topics():
    assert told(
        "shorter_activity",
        change("active_exponent", 0.75, 1.5, 0.05),
        change("active_minutes", 8.3, 6.0, 1.2),
        change("rest_minutes", 6.7, 5.2, 1.2),
        change("mean_count", 1000, 530, 1.2),
        change("active_share", 0.56, 0.2, 1.1),
        change("sleep_hours", 8.4, 9.6, 0.5),
    ) == [
        "Shorter spells of activity: 6.0 minutes (usually 8.3).",
        "Less movement: 47% lower than usual.",
        "More sleep: 9.6 hours (usually 8.4).",
    ]


def test_no_change_contradicts_the_headline_and_chance_is_called_chance():
    assert told(
        "longer_rest",
        change("rest_minutes", 7, 5, 1.1),
        change("rest_stretch_minutes", 16, 30, 1.2),
        change("mean_count", 1000, 900, 1.2),
        change("sleep_hours", 8.0, 8.1, 0.5),
    ) == [
        "Long spells of rest last longer: 30 minutes (usually 16).",
        "Movement: 10% lower than usual, which alone could be chance.",
    ]


def test_short_nights_are_told_by_sleep_even_if_nothing_is_clear():
    unclear = (change("night_to_day", 0.16, 0.22, 0.1), change("sleep_hours", 6.6, 6.2, 1.5))
    assert told("short_nights", *unclear)[0].startswith("Sleep: 6.2 hours (usually 6.6), which")


@pytest.mark.parametrize(
    ("changed", "sentence"),
    [
        (
            change("waking_mean_count", 2, 3, 1.1),
            "More movement while awake: 50% higher than usual.",
        ),
        (change("mean_count", 1e-6, 1.2e-5, 1.1), "More movement: 12 times the usual."),
        (
            change("night_to_day", 0, 0.2, 0.05),
            "More restless nights: 20% of daytime (usually 0%).",
        ),
    ],
)
def test_odd_changes_are_still_plain(changed, sentence):
    assert told("none", changed, change("sd_mean", 1, 9, 1.1)) == [sentence]
