"""Group lists, diaries and settings as people save them."""

import pytest

from edge.common.errors import BoutwatchError
from edge.config.settings import load_config
from edge.research.analysis import Choices
from edge.research.cohort import analyze_cohort
from ingest.files import ReadOptions, UnreadableFile, open_recording
from ingest.files.containers.text import read_text
from ingest.files.tables.user_tables import read_table
from tests.support.reading import save

GROUPS = [
    {"file": "Søren.csv", "group": "a, b", "age": "41.5"},
    {"file": "2.csv", "group": "c", "age": ""},
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'file,group,age\nSøren.csv,"a, b",41.5\n2.csv,c',
        "Study list;;\r\n\r\n Age ;FILE;Group;\r\n41,5;Søren.csv;a, b;\r\n;;;\r\n;2.csv;c;\r\n",
        "group\tfile\tage\ra, b\tSøren.csv\t41.5\rc\t2.csv\t\r",
    ],
)
def test_group_list(tmp_path, text, encoding):
    assert read_table(save(tmp_path, text, encoding=encoding), ("file", "group")).rows == GROUPS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n", "no row with the column names file, group"),
        ("file,group,age\na,b,41,5\n", "line 2 has more cells"),
        ("file,group,Group\na,b,c\n", "two columns"),
        ('file,group\na,"b\nc,d\ne,f\n', "never closed"),
    ],
)
def test_bad_group_list(tmp_path, text, cause):
    with pytest.raises(UnreadableFile, match=cause):
        read_table(save(tmp_path, text), ("file", "group"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_text(tmp_path, encoding):
    assert (
        read_text(save(tmp_path, "a = 1\r\n# blåbær é", encoding=encoding)) == "a = 1\n# blåbær é"
    )


def test_labels_in_any_case_are_one_label(tmp_path):
    text = "file,group\nA.csv,Contrôle\na.csv,CONTRO\u0302LE\n"
    rows = read_table(save(tmp_path, text), ("file", "group")).rows
    assert [tuple(row.values()) for row in rows] == [("A.csv", "Contrôle"), ("a.csv", "Contrôle")]


def test_one_legacy_letter_does_not_spoil_the_others(tmp_path):
    assert read_text(save(tmp_path, "blå ".encode() + "bær".encode("cp1252"))) == "blå bær"


FOREIGN = [
    ("пациенты", "cp1251"),
    ("对照组", "gbk"),
    ("コントロール", "cp932"),
    ("ασθενείς", "cp1253"),
    ("Michał Sołtys", "cp1250"),
]


@pytest.mark.parametrize(("label", "encoding"), FOREIGN)
def test_text_in_another_code_page_is_not_garbled_in_silence(tmp_path, label, encoding):
    groups = save(tmp_path, f"file,group\na.csv,{label}\n", encoding=encoding)
    with pytest.raises(BoutwatchError, match="--encoding"):
        analyze_cohort(groups, ReadOptions(), Choices())
    table = read_table(groups, ("file", "group"), encoding)
    assert (table.rows[0]["group"], table.warnings) == (label, ())
    config = save(tmp_path, f'[[person]]\nid = "p1"\nname = "{label}"\n', encoding=encoding)
    with pytest.raises(BoutwatchError, match="legacy encoding"):
        load_config(config)


def test_the_likely_code_page_is_named(tmp_path):
    path = save(tmp_path, "время;активность;свет\n1;2;3\n2;5;4\n", encoding="cp1251")
    with pytest.raises(UnreadableFile, match=r"cp1251.*--encoding"):
        open_recording(path)


@pytest.mark.parametrize("label", ["Søren Ås", "pääasiassa", "¿Qué año?", "sœur", "Größe m³ °C"])
def test_western_text_raises_no_doubt(tmp_path, label):
    path = save(tmp_path, f"file,group\na.csv,{label}\n", encoding="cp1252")
    assert read_table(path).warnings == ()
