"""What a reader needs to repeat a result and to cite it."""

import platform
from collections.abc import Iterable, Mapping
from datetime import datetime, tzinfo
from functools import cache
from importlib.metadata import version
from pathlib import PurePath
from typing import Any

from edge.common.calendar import zone_name

# What each is cited for, the citation, and its DOI.
REFERENCES = {
    "fasmer": (
        "Active and rest bouts",
        "Fasmer OB, Hauge E, Berle JØ, Dilsaver S, Oedegaard KJ (2016). Distribution of active and "
        "resting periods in the motor activity of patients with depression and schizophrenia. "
        "Psychiatry Investig 13:112-120",
        "10.4306/pi.2016.13.1.112",
    ),
    "chapman": (
        "Models of bout length",
        "Chapman JJ, Roberts JA, Nguyen VT, Breakspear M (2017). Quantification of free-living "
        "activity patterns using accelerometry in adults with mental illness. Sci Rep 7:43174",
        "10.1038/srep43174",
    ),
    "scan": (
        "The scan for xmin, and goodness of fit",
        "Clauset A, Shalizi CR, Newman MEJ (2009). Power-law distributions in empirical data. "
        "SIAM Rev 51:661-703",
        "10.1137/070710111",
    ),
    "krane_gartiser": (
        "Variability",
        "Krane-Gartiser K, Henriksen TEG, Morken G, Vaaler A, Fasmer OB (2014). Actigraphic "
        "assessment of motor activity in acutely admitted inpatients with bipolar disorder. "
        "PLoS One 9:e89574",
        "10.1371/journal.pone.0089574",
    ),
    "entropy": (
        "Sample entropy",
        "Richman JS, Moorman JR (2000). Physiological time-series analysis using approximate "
        "entropy and sample entropy. Am J Physiol Heart Circ Physiol 278:H2039-H2049",
        "10.1152/ajpheart.2000.278.6.H2039",
    ),
    "maczak": (
        "1/f scaling",
        "Maczák B, Gingl Z, Vadai G (2024). General spectral characteristics of human activity and "
        "its inherent scale-free fluctuations. Sci Rep 14",
        "10.1038/s41598-024-52905-8",
    ),
    "dfa": (
        "Detrended fluctuation analysis",
        "Peng CK, Buldyrev SV, Havlin S, Simons M, Stanley HE, Goldberger AL (1994). Mosaic "
        "organization of DNA nucleotides. Phys Rev E 49:1685-1689",
        "10.1103/PhysRevE.49.1685",
    ),
    "rhythm": (
        "Daily rhythm",
        "Van Someren EJ, Swaab DF, Colenda CC, Cohen W, McCall WV, Rosenquist PB (1999). Bright "
        "light therapy: improved sensitivity to its effects on rest-activity rhythms in Alzheimer "
        "patients by application of nonparametric methods. Chronobiol Int 16:505-518",
        "10.3109/07420529908998724",
    ),
    "nights": (
        "Estimated nights",
        "Roenneberg T, Keller LK, Fischer D, Matera JL, Vetter C, Winnebeck EC (2015). Human "
        "activity and rest in situ. Methods Enzymol 552:257-283",
        "10.1016/bs.mie.2014.11.028",
    ),
    "counts": (
        "Counts from raw samples",
        "Neishabouri A, Nguyen J, Samuelsson J, et al. (2022). Quantification of acceleration as "
        "activity counts in ActiGraph wearable. Sci Rep 12:11958",
        "10.1038/s41598-022-16003-x",
    ),
    "calibration": (
        "The idea of calibrating against gravity",
        "van Hees VT, Fang Z, Langford J, et al. (2014). Autocalibration of accelerometer data for "
        "free-living physical activity assessment using local gravity and temperature: an "
        "evaluation on four continents. J Appl Physiol 117:738-744",
        "10.1152/japplphysiol.00421.2014",
    ),
    "selection": (
        "A group's model",
        "Stephan KE, Penny WD, Daunizeau J, Moran RJ, Friston KJ (2009). Bayesian model selection "
        "for group studies. NeuroImage 46:1004-1017",
        "10.1016/j.neuroimage.2009.03.025",
    ),
}


def provenance(
    settings: Mapping[str, Any], methods: Mapping[str, Any], cited: Iterable[str]
) -> dict[str, Any]:
    """Hold nothing that differs between two runs, such as the time or where the files lie."""
    cited = set(cited)
    return {
        "version": _version("boutwatch"),
        "software": {"python": platform.python_version()}
        | {name: _version(name) for name in ("numpy", "scipy")},
        "settings": {name: _plain(value) for name, value in settings.items()},
        "methods": dict(methods),
        "references": [
            dict(zip(("id", "for", "citation", "doi"), (key, *reference), strict=True))
            for key, reference in REFERENCES.items()
            if key in cited
        ],
    }


_version = cache(version)


def _plain(value: Any) -> Any:
    if isinstance(value, tzinfo):
        return zone_name(value)
    if isinstance(value, datetime):
        return value.isoformat()
    return value.name if isinstance(value, PurePath) else value
