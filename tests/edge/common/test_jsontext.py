import datetime as dt
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pytest

from edge.common.jsontext import to_json


@dataclass
class Point:
    on: dt.date
    values: object


@pytest.mark.parametrize(("value", "text"), [(0.5, "0.5"), (np.nan, "null"), (-np.inf, "null")])
def test_every_kind_is_written_alike_with_and_without_nan(value, text):
    values = MappingProxyType({"a": np.array([1, value]), "b": (np.int64(2), np.True_, None, "c")})
    assert to_json([Point(dt.date(2024, 2, 29), values), np.float64(value)]) == (
        f'[{{"on":"2024-02-29","values":{{"a":[1.0,{text}],"b":[2,true,null,"c"]}}}},{text}]'
    )


def test_an_unknown_kind_is_refused():
    with pytest.raises(TypeError, match="set"):
        to_json([{1}])
