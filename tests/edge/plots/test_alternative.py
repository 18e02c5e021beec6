from edge.plots.figure import BLUE, Figure, axes, band, dots, line
from edge.views.wording import strip_in_words

DATES = ["2026-03-01", "2026-03-02", "2026-03-03"]


def test_each_kind_of_curve_is_put_in_words():
    traces = [
        line("Rising", DATES, [1, None, 3], BLUE),
        line("Peaked", [1, 2, 3], [2, 9, 1], BLUE),
        line("Limit", DATES, [5, 5, 5], BLUE),
        *band("Range", DATES, [1, 2, 3], [4, 5, 6], BLUE),
        dots("No data", ["2026-03-01 18:19:00"], [0], BLUE),
        line("Empty", DATES, [None] * 3, BLUE),
    ]
    assert Figure("id", "", "", traces, axes("", "Hours")).alternative == [
        "Up: Hours.",
        "Rising: from 1 on Sun 1 Mar 2026 to 3 on Tue 3 Mar 2026.",
        "Peaked: from 2 at 1 to 1 at 3; lowest 1, highest 9.",
        "Limit: 5, from Sun 1 Mar 2026 to Tue 3 Mar 2026.",
        "Range: 3 to 6 on Tue 3 Mar 2026.",
        "No data: 1 point, at 18:19.",
    ]


def test_the_overview_s_strip_is_put_in_words():
    assert strip_in_words([0.2, 1, None, None, 0]) == (
        "Movement in each half hour. Most was 1.5 hours before the last data. No data for 1 hour."
    )
    assert strip_in_words([0, 0]) == "Movement in each half hour."
