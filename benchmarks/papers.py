"""Rewrite the tables in benchmarks/papers.md from the public recordings.

Usage: python -m benchmarks.papers DATA

DATA holds cohort/ (groups.csv and its recordings) and long/ (the 1 s and raw recordings, and
mmash/). docs/evidence/papers.md says where they come from, and quotes a few of the results.
Published figures are typed in from the papers.
"""

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from analytics.days.sleep import main_rest
from analytics.scaling.spectrum import spectral_beta
from edge.research.analysis import Choices, analyze_file
from edge.research.cohort import analyze_cohort
from edge.research.epoching import read_epochs
from ingest.files import ReadOptions
from tests.support.real import mmash_night

PAGE = Path(__file__).with_suffix(".md")
BERGEN = ReadOptions(timezone=ZoneInfo("Europe/Oslo"))
GROUPS = ("control", "schizophrenia", "depression")
FASMER_1 = {
    "mean_count": ("199 ± 55", "134 ± 49", "144 ± 49"),
    "active_mean_minutes": ("9.6 ± 2.0", "8.5 ± 3.0", "6.4 ± 1.6"),
    "rest_mean_minutes": ("6.0 ± 1.0", "7.8 ± 2.3", "5.9 ± 1.3"),
    "active_longest_minutes": ("322 ± 194", "249 ± 158", "258 ± 170"),
    "rest_longest_minutes": ("89 ± 29", "209 ± 191", "141 ± 145"),
    "active_long_percent": ("7.0 ± 2.2", "5.3 ± 3.0", "3.5 ± 1.8"),
    "rest_long_percent": ("7.2 ± 2.2", "9.7 ± 3.7", "6.4 ± 2.2"),
    "active_exponent": ("0.819 ± 0.103", "0.766 ± 0.129", "0.880 ± 0.125"),
    "rest_exponent": ("0.709 ± 0.108", "0.810 ± 0.168", "0.933 ± 0.183"),
}
BOUT_MEASURES = (
    *("active_mean_minutes", "rest_mean_minutes", "active_long_percent", "rest_long_percent"),
    *("active_exponent", "rest_exponent"),
)
FASMER_2_TO_4 = {
    "fasmer.active_exponent": (-0.494, -0.721, -0.806, -0.366),
    "fasmer.rest_exponent": (-0.890, -0.220, -0.144, -0.472),
    "rhythm.interdaily_stability": (0.318, 0.317, 0.262, 0.360, -0.403, -0.321),
    "rhythm.intradaily_variability": (-0.271, -0.182, -0.188, -0.196, 0.202, 0.280),
    "fasmer.stretch_sd_percent": (-0.429, -0.150, -0.412, -0.160, 0.156, 0.419),
    "fasmer.stretch_sample_entropy": (0.324, 0.263, 0.466, 0.229, -0.152, -0.228),
}
KRANE_GARTISER = {  # controls, depression, mania
    "day_mean_count": ("203 ± 71", "128 ± 76", "157 ± 84"),
    "day_sd_percent": ("147.3 ± 29.8", "179.4 ± 56.9", "145.1 ± 39.1"),
    "day_rmssd_percent": ("99.1 ± 21.5", "150.5 ± 62.4", "113.7 ± 41.8"),
    "day_rmssd_sd": ("0.675 ± 0.077", "0.828 ± 0.098", "0.774 ± 0.094"),
    "morning_mean_count": ("391 ± 139", "235 ± 101", "215 ± 144"),
    "morning_sd_percent": ("89.4 ± 24.3", "117.0 ± 41.9", "87.3 ± 21.7"),
    "morning_rmssd_percent": ("74.7 ± 23.1", "107.4 ± 46.3", "86.1 ± 28.6"),
    "morning_rmssd_sd": ("0.844 ± 0.140", "0.919 ± 0.172", "0.980 ± 0.178"),
    "morning_sample_entropy": ("1.114 ± 0.407", "1.032 ± 0.481", "1.474 ± 0.624"),
    "morning_distinct_triples": ("33.61 ± 6.57", "30.08 ± 6.54", "36.81 ± 6.25"),
    "morning_fourier_ratio": ("0.55 ± 0.27", "0.70 ± 0.34", "0.87 ± 0.48"),
    "morning_autocorrelation": ("0.628 ± 0.116", "0.561 ± 0.163", "0.493 ± 0.163"),
    "evening_mean_count": ("247 ± 137", "177 ± 74", "213 ± 122"),
    "evening_sd_percent": ("112.5 ± 41.7", "123.8 ± 44.0", "97.4 ± 37.8"),
    "evening_rmssd_percent": ("96.4 ± 39.0", "117.1 ± 47.4", "99.1 ± 46.9"),
    "evening_rmssd_sd": ("0.866 ± 0.166", "0.949 ± 0.142", "1.010 ± 0.171"),
    "evening_sample_entropy": ("0.976 ± 0.516", "1.083 ± 0.440", "1.309 ± 0.703"),
    "evening_distinct_triples": ("31.30 ± 8.65", "28.92 ± 7.53", "33.72 ± 7.51"),
    "evening_fourier_ratio": ("0.72 ± 0.59", "0.77 ± 0.34", "1.08 ± 0.71"),
    "evening_autocorrelation": ("0.538 ± 0.167", "0.538 ± 0.128", "0.470 ± 0.171"),
}
CHAPMAN_3 = {
    "active": (
        "exponential_plus_truncated_power_law",
        0.973,
        {"alpha": 1.73, "lambda": 0.03, "gamma": 0.42, "delta": 0.48},
    ),
    "rest": ("truncated_power_law", 0.823, {"alpha": 1.64, "lambda": 0.0002}),
}
MACZAK = {  # beta by spectrum and by DFA, from its Figures 7 and 10
    "PIM(FMpre)": (1.004, 1.022),
    "ZCM(FMpre)": (0.984, 1.014),
    "TAT(FMpre)": (1.037, 1.053),
    "MAD(UFM)": (1.051, 1.073),
    "ENMO(UFM)": (1.026, 1.056),
    "HFEN(HFMpre)": (1.005, 1.023),
    "AI(FXYZ)": (0.915, 0.944),
    "AI(UFXYZ)": (0.718, 0.770),
    "MAD(UFY)": (0.675, 0.729),
    "UFY": (1.183, 1.198),
    "UFM": (0.836, 0.826),
    "UFNM": (1.018, 1.012),
    "FMpre": (0.940, 0.929),
}


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [list(header), *map(list, rows)]
    lines.insert(1, ["---"] * len(lines[0]))
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def spread(cohort: dict, path: str, group: str, like: str = "0.00") -> str:
    found, digits = (
        cohort["measures"][path]["groups"][group],
        len(like.split()[0].partition(".")[2]),
    )
    return f"{found['mean']:.{digits}f} ± {found['sd']:.{digits}f}"


def beside(cohort: dict, section: str, published: dict, groups: tuple[str, ...]) -> list[list[str]]:
    rows = []
    for key, printed in published.items():
        rows.append([f"`{key}`"])
        for group, figure in zip(groups, printed, strict=False):
            rows[-1] += [figure, spread(cohort, f"{section}.{key}", group, figure)]
        rows[-1] += printed[len(groups) :]
    return rows


def fasmer_tables(cohort: dict) -> dict[str, str]:
    heads = [
        h for g in GROUPS for h in (f"{g.capitalize()}, printed", f"Ours ({cohort['groups'][g]})")
    ]
    r = {frozenset(found["between"]): found["r"] for found in cohort["correlations"]}
    rows = []
    for path, printed in FASMER_2_TO_4.items():
        ours = (r[frozenset((path, f"fasmer.{key}"))] for key in BOUT_MEASURES)
        cells = [f"{a:.2f} / {b:.2f}" for a, b in zip(printed, ours, strict=False)]
        rows.append([f"`{path.partition('.')[2]}`", *cells, *[""] * (6 - len(cells))])
    return {
        "fasmer": table(["Measure", *heads], beside(cohort, "fasmer", FASMER_1, GROUPS)),
        "correlations": table(["r, printed / ours", *(f"`{key}`" for key in BOUT_MEASURES)], rows),
    }


def chapman_table(cohort: dict, folder: Path) -> str:
    def listed(parameters: dict[str, float]) -> str:
        return ", ".join(f"{name} {value:.3g}" for name, value in parameters.items())

    recordings = {
        (name, xmin): analyze_file(
            folder / f"{name}.csv.xz", ReadOptions(), Choices(xmin=xmin, as_published=True)
        )
        for name in ("actigraph_3d_1s", "actilife_8d_1s")
        for xmin in (1, None)
    }
    rows = []
    for kind, (model, chance, parameters) in CHAPMAN_3.items():
        rows.append((kind, "Table 3, 1 s", "scan", f"`{model}` ({chance})", listed(parameters)))
        for (name, xmin), result in recordings.items():
            found = result["chapman"]["pooled"][kind]
            fit, start = found["models"][model], xmin or f"scan: {found['xmin']}"
            shown = listed(fit["parameters"]) + " (on a bound)" * bool(fit["on_bound"])
            rows.append((kind, name, start, f"`{found['best']}`", shown))
        group = cohort["chapman"]["pooled"][kind]["all"]
        best = f"`{group['best']}` ({group['models'][group['best']]['exceedance']:.3f})"
        rows.append((kind, f"Cohort of {group['n']}, 60 s", "scan", best, ""))
    return table(
        ("Bouts", "Data", "xmin", "Best (exceedance)", "Parameters of the paper's model"), rows
    )


def maczak_tables(cohort: dict, folder: Path) -> dict[str, str]:
    found = analyze_file(
        folder / "wrist_14h_raw30hz.gt3x", ReadOptions(), Choices(as_published=True)
    )["maczak"]
    found = found["activity_signals"] | found["acceleration_signals"]
    signals = [
        (name, psd, f"{found[name]['psd_beta']:.2f}", dfa, f"{found[name]['dfa_beta']:.2f}")
        for name, (psd, dfa) in MACZAK.items()
    ]
    groups = [
        (
            group.capitalize(),
            *(spread(cohort, f"maczak.{key}", group) for key in ("psd_beta", "dfa_beta")),
            f"{cohort['maczak']['groups'][group]['counts']['psd_beta']:.2f}",
            f"{cohort['measures']['maczak.corner_hz']['groups'][group]['mean']:.1e}",
        )
        for group in GROUPS
    ]
    return {
        "signals": table(("Signal", "Spectrum, printed", "Ours", "DFA, printed", "Ours"), signals),
        "maczak": table(
            ("Group", "Spectrum", "DFA", "Ensemble spectrum", "Mean corner, Hz"), groups
        ),
    }


def gap_table(cohort: dict, folder: Path) -> str:
    rng = np.random.default_rng(0)
    files = [folder / each["file"] for each in cohort["recordings"]]
    recordings = [read_epochs(file, BERGEN).batch.counts[:17_280] for file in files]
    rows = []
    for gap_minutes in (1, 10, 60, 1728):
        changes = []
        for minutes in recordings:
            holed = minutes.copy().reshape(-1, gap_minutes)
            holed[rng.choice(len(holed), round(len(holed) / 10), replace=False)] = np.nan
            changes.append(spectral_beta(holed.ravel(), 60) - spectral_beta(minutes, 60))
        sizes = np.abs(changes)
        within = f"{np.sum(sizes < 0.05)} of {len(sizes)}"
        rows.append((f"{gap_minutes:,}", f"{np.mean(changes):+.3f}", within, f"{sizes.max():.3f}"))
    return table(("Minutes in each gap", "Mean change", "Within 0.05", "Largest"), rows)


def night_table(folder: Path) -> str:
    people, errors = sorted(folder.iterdir()), []
    for person in people:
        start_s, minutes, scored = mmash_night(person)
        errors.append(np.subtract(main_rest(start_s, minutes), scored) / 60)
    rows = [
        (name, *(f"{x:+.0f}" for x in row), f"{np.median(abs(row)):.0f}", f"{abs(row).mean():.0f}")
        for name, row in zip(("To bed", "Out of bed"), np.transpose(errors), strict=True)
    ]
    users = (person.name.removeprefix("user_") for person in people)
    return table(("Error in minutes, user", *users, "Median size", "Mean size"), rows)


def main(data: Path) -> None:
    cohort = analyze_cohort(data / "cohort/groups.csv", BERGEN, Choices(days=12, as_published=True))
    if cohort["failed"]:
        sys.exit(f"could not read {cohort['failed']}")
    heads = ("Measure", "Control, printed", "Ours", "Depression, printed", "Ours", "Mania, printed")
    rows = beside(cohort, "krane_gartiser", KRANE_GARTISER, ("control", "depression"))
    tables = {
        **fasmer_tables(cohort),
        "krane-gartiser": table(heads, rows),
        "chapman": chapman_table(cohort, data / "long"),
        **maczak_tables(cohort, data / "long"),
        "gaps": gap_table(cohort, data / "cohort"),
        "nights": night_table(data / "long/mmash"),
    }
    page = re.sub(
        r"<!-- ([\w-]+) -->\n(?:\|.*\n)*",
        lambda marker: f"<!-- {marker[1]} -->\n{tables[marker[1]]}",
        PAGE.read_text("utf-8"),
    )
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
