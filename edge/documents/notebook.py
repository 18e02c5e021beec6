"""A result's main tables and plots, as a notebook shows them."""

from dataclasses import dataclass
from typing import Any

from alerts.messages import CAUTION
from analytics.papers.chapman import KINDS
from edge.common.cells import cell
from edge.documents import result_tables
from edge.documents.result_tables import Table
from edge.markup.rendering import STATIC, render
from edge.plots import cohort, scaling, svg
from edge.plots.figure import Figure
from edge.plots.timeline import timeline
from edge.research.look_back import LookBack

Result = dict[str, Any]


@dataclass(frozen=True)
class Display:
    tables: list[Table]
    figures: list[Figure]

    def html(self) -> str:
        """Plots are pictures, which need no script and show wherever the notebook is shared."""
        colours = svg.colours_of((STATIC / "style.css").read_text("utf-8"))
        pictures = [(each, svg.data_url(each, colours)) for each in self.figures if each.traces]
        page = render("notebook.html", tables=self.tables, pictures=pictures, cell=cell)
        return page.decode()

    def text(self) -> str:
        return "\n\n".join("\n".join(filter(None, _lines(table))) for table in self.tables)


def of_analysis(result: Result) -> Display:
    figures = [scaling.fasmer_survival(kind, result["fasmer"]) for kind in KINDS]
    figures += [scaling.scaling(key, result["maczak"]) for key in scaling.CURVES]
    return Display(list(result_tables.analysis_summary(result)), figures)


def of_fit(ranking: Result) -> Display:
    figure = scaling.survival("bouts", "Bouts", ranking, 1)
    if figure.traces:
        figure.layout["xaxis"]["title"]["text"] = "Bout length"  # a list names no unit
    return Display([result_tables.ranking_table("Bouts", ranking)], [figure])


def of_cohort(result: Result) -> Display:
    return Display(list(result_tables.cohort_summary(result)), cohort.people(result))


def of_replay(found: LookBack) -> Display:
    days = found.day_counts
    title = (
        f"Alerts of a changed pattern: {len(found.shifts)}. Days: {days['judged']} judged, "
        f"{days['learning']} learning, {days['unjudged']} with too little wear or data"
    )
    rows = [(each.raised, each.resolved or "still open", each.summary) for each in found.shifts]
    table = Table(title, ("raised", "until", "summary"), rows, notes=[CAUTION])
    return Display([table], [timeline(found)])


def _lines(table: Table) -> list[str]:
    rows = [table.header, *table.rows] if table.rows else []
    cells = [[cell(value).replace("\n", ", ") for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return [table.title, table.basis, *lines, *table.notes]
