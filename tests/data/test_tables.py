"""Files as people save them give the clean file's numbers, or a message that names the cause."""

import numpy as np
import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest

from robustnlp import InputError, Problem, Scenarios, assess, solve
from robustnlp.data.designs import read_design
from robustnlp.tables.source import TableSource

NAMES = ["débit", "v[3,x]"]
VALUES = [[1.5, -2.0], [0.25, 1200.5]]
CLEAN = 'débit,"v[3,x]"\n1.5,-2\n0.25,1200.5\n'


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "table.csv"
        if isinstance(content, dict):
            book, path = openpyxl.Workbook(), path.with_suffix(".xlsx")
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


def read(path, names=NAMES, gaps=False):
    table = TableSource(path, "table").table(names)
    columns = table.columns(names)
    return table.without_summaries(columns).numbers(columns, gaps).tolist()


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"],
)
def test_encodings(saved, encoding):
    assert read(saved(CLEAN, encoding)) == VALUES


@pytest.mark.parametrize(("name", "encoding"), [("расход", "cp1251"), ("流量", "cp932")])
def test_the_expected_names_choose_the_code_page(saved, name, encoding):
    assert read(saved(f"{name}\n1.5\n", encoding), [name]) == [[1.5]]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace('"', ""),
        CLEAN.replace("débit", "débit [m³/h]").replace('x]"', 'x] (-)"'),
        CLEAN.replace("1.5", "-,-\n１．５"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.encode() + b"# caf\xe9\n",
        "débit;v[3,x]\n1,5;-2\n0,25;1200,5\n",
        "débit;v[3,x]\n1,5;-2\n0,25;1.200,5\n",
        "débit;v[3,x]\n1.5;-2\n0.25;1200.5\n",
        "sep=;\ndébit;v[3,x]\n1,5;−2\n2,5E-1;1 200,5\n",
        "débit\tv[3,x]\n1,5\t-2\n0,25\t1200,5\n",
        "débit | v[3,x]\n1.5 | -2\n.25 | 1200.5\n",
        "# débit   v[3,x]\n  1.5   -2\n  0.25  1.2005D+03\n",
        'débit,"v[3,x]"\n"1,5",-2\n"0,25","1200,5"\n',
        'débit,"v[3,x]"\n1.5,-2\n0.25,"1,200.5"\n',
        "Runs of 3 May, 2024\n\n" + CLEAN + "\n,\nChecked by A. N. Other\n",
        "Runs,,\n,,\n,débit,v[3,x],\n,L/s,1/s,\n,1.5,-2,\n,,\n,0.25,1200.5,\n",
        "note,\"V[3, 'x']\", DÉBIT \nfirst run,-2,1.5\n,1200.5,0.25\n",
        'débit,"v[3,x]"\n1.5,-2\n# second day\ndébit,"v[3,x]"\n0.25,1200.5\n',
        {"Notes": [["see the next sheet"]], "Runs": [["Runs"], [], NAMES, *VALUES]},
        {"Runs": [[None, *NAMES], [None, "1,5", -2], [], [None, 0.25, " 1200,5"]]},
    ],
    ids=repr,
)
def test_layouts_and_spellings(saved, content):
    assert read(saved(content)) == VALUES


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("a\n1,5\n2,25\n", [1.5, 2.25]),
        ("a;b\n1,234;0,5\n", [1.234]),
        ("a;b\n1.234;0.5\n", [1.234]),
        ("a,b\n1.234,5\n", [1.234]),
        ("a;b\n1.234;1.000,5\n", [1234]),
        ('a,b\n"1,234","1,000.5"\n', [1234]),
        ("A,a\n1,2\n", [2]),
    ],
)
def test_the_rest_of_the_table_settles_a_cell(saved, content, values):
    assert np.ravel(read(saved(content), ["a"])).tolist() == values


@pytest.mark.parametrize("first", ["-.5;-.25", "–0,5;–0,25", "'-0.5;'-0.25", "－.5;－.25"])
def test_a_first_row_of_numbers_is_not_taken_for_units(saved, first):
    assert read(saved(f"a;b\n{first}\n1;2\n"), ["a", "b"]) == [[-0.5, -0.25], [1, 2]]


@pytest.mark.parametrize("units", ["1/s;%", "(1);[1]", "[10^3 kg];(1/s)", "°C;-"])
def test_a_row_of_units_is_skipped(saved, units):
    assert read(saved(f"a;b\n{units}\n1;2\n"), ["a", "b"]) == [[1, 2]]


def test_a_note_may_run_over_several_lines(saved):
    content = 'a,b,note\n1,2,"worn,\nsee run 3, 4"\n3,4,new\n'
    assert read(saved(content), ["a", "b"]) == [[1, 2], [3, 4]]


@pytest.mark.parametrize("gap", ["", "NA", "#N/A", "-", "NaN"])
def test_gaps(saved, gap):
    values = read(saved(f"a,b\n{gap},1\n2,{gap}\n"), ["a", "b"], gaps=True)
    assert np.array_equal(values, [[np.nan, 1], [2, np.nan]], equal_nan=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "a;b\n7;1\n\n1,234;2\n",
            "line 4: a is '1,234', which could mean 1.234 or 1234. Write 1,2340",
        ),
        ("a;b\n1.234;0,5\n", "line 2: a is '1.234', which could mean"),
        ('a,b\n"1,234",0.5\n', "could mean"),
        ("a,b\n1,5,2\n", "line 2: 3 cells stand under 2 names"),
        ("a,b\n1,2\n3 kg,4\n", "line 3: a is '3 kg', which is not a finite number"),
        ("a,b\n5%,2\n", "line 2: a is '5%'"),
        ("a,b\ninf,inf\n1,2\n", "line 2: a is 'inf'"),
        ("a,b\n(1.5),(2)\n1,2\n", r"line 2: a is '\(1.5\)'"),
        ("a,b\n~3,< 4\n1,2\n", "line 2: a is '~3'"),
        ("a,b\nInfinity,∞\n1,2\n", "line 2: a is 'Infinity'"),
        ('a,b,note\n1,2,"worn\n3,4,new\n', "line 2: a quote is not closed"),
        ('a,b,note\n1,2,worn\n3,4,"\n5,6,"\n7,8,new\n', "line 3: a quote is not closed"),
        ("a,b\n1,2\n,4\n", "line 3: a has no value"),
        ("run,a,b\n1,1,2\nTotal,1,2\n", "line 3: 'Total' marks a summary"),
        ("a,a,b\n1,2,3\n", "2 columns are named 'a'"),
        ("aa,b\n1,2\n", "unknown column 'a'. Did you mean 'aa'"),
        ("1,2\n3,4\n", "no header row names the column 'a'"),
        ("\n \n", "is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"PK\x03\x04broken", "not a readable xlsx workbook"),
        (b"\x89PNG\r\n\x1a\n\x00IHDR", "neither text nor an xlsx workbook"),
        ({"One": [["a", "b"], ["=1+1", 2]]}, "line 2: a is '=1\\+1'"),
        ({"One": [["a", "b"], [1, 2]], "Two": [["a", "b"], [3, 4]]}, "sheets One, Two all fit"),
    ],
    ids=repr,
)
def test_messages(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content), ["a", "b"])


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"cannot read the table .*gone.csv: No such file"):
        read(tmp_path / "gone.csv")


def problem(uncertainty):
    """size ≥ wind + 10·snow; v[3,x] only has to be 2."""
    m = pyo.ConcreteModel()
    m.wind, m.snow = (pyo.Param(initialize=1.0, mutable=True) for _ in range(2))
    m.size, m.v = pyo.Var(initialize=1.0), pyo.Var([(3, "x")], bounds=(2, None))
    m.holds = pyo.Constraint(expr=m.wind + 10 * m.snow <= m.size)
    m.cost = pyo.Objective(expr=m.size + m.v[3, "x"])
    return Problem(m, [m.size, m.v], [m.wind, m.snow], uncertainty)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("wind,snow\n1,1\n4.5,2\n", None),
        ("Loads\ncase;year;SNOW;Wind\ncalm;1990;1;1\nstorm;2001;2;4,5\n", None),
        ("wind,snow,year\n1,1,\n4.5,2,2001\n", None),
        (",snow,wind\n0,1,1\n1,2,4.5\n", None),
        ("1,1\n4.5,2\n", None),
        ("1;1\n4,5;2\n", None),
        ("S,W\n1,1\n2,4.5\n", ["W", "S"]),
        ({"Loads": [["snow", "wind"], [1, 1], [2, 4.5]]}, None),
    ],
    ids=repr,
)
def test_scenario_columns_reach_their_own_parameters(saved, content, columns):
    result = solve(problem(Scenarios(saved(content), columns)), "outer-inner")
    assert result.design["size"] == pytest.approx(24.5)


def test_scenarios_from_a_data_frame():
    frame = pd.DataFrame({"snow": [1, 2], "wind": [1, 4.5]})
    assert problem(Scenarios(frame)).system.uncertainty.points.tolist() == [[1, 1], [4.5, 2]]


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("S,W\n1,1\n2,4.5\n", None, "unknown column 'wind'.*or list them in columns="),
        ("S,W\n1,1,\n2,4.5,7\n3,4,7\n", None, "3 cells stand under 2 names"),
        ("wind,snow\n1,1\n2,4.5\n", ["snow", "wind"], "snow would be paired with another"),
        ("wind,snow\n1,1\n,2\n", None, "line 3: wind has no value"),
        ("1,1\n,2\n", None, "line 2: column 1 has no value"),
        ("wind,snow\n", None, "holds no scenarios"),
    ],
)
def test_scenario_columns_are_never_guessed(saved, content, columns, message):
    with pytest.raises(InputError, match=message):
        problem(Scenarios(saved(content), columns))


@pytest.fixture(scope="module")
def calm():
    return problem(Scenarios([[1, 1]]))


@pytest.mark.parametrize(
    "content",
    [
        'name,value\nsize,11.5\n"v[3,x]",2\n',
        "size,11.5\nv[3,x],2\n",
        "Design of 3 May\n\nValue;Control;Unit\n2;V[3, x];m\n11,5;SIZE;kg\n",
        ",name,amount\n0,size,11.5\n1,v[3,x],2\n",
        "name,lower,value\nsize,0,11.5\nv[3,x],2,2\n",
        "size,v[3,x]\n11.5,2\n",
        ',0\nsize,11.5\n"v[3,x]",2\n',
        "Design\n\n,0.0\nsize,11.5\nv[3,x],2\n",
        "control,0\nsize (m),11.5\nv[3,x] [-],2\n",
        "size (m),v[3,x] (1/s)\n11.5,2\n",
        "Design\nlabel\tv[3,x]\tsize\nfirst\t2\t11,5\n",
        {"Design": [["size", 11.5], ["v[3,x]", 2]]},
        {"Design": [["size", "v[3,x]"], [11.5, 2]]},
    ],
    ids=repr,
)
def test_designs(saved, calm, content):
    assert read_design(saved(content), calm.system) == {"size": 11.5, "v[3,x]": 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sise,11.5\nv[3,x],2\n", "line 1: unknown control 'sise'. Did you mean 'size'"),
        ("size,11.5\nv[3,x],2\nsize,12\n", "line 3: size is given twice"),
        ("size;1,234\nv[3,x];2\n", "line 1: size is '1,234', which could mean"),
        ("size,11,5\nv[3,x],2\n", "line 1: size needs one value beside it"),
        ("name,value\nsize,11,5\nv[3,x],2\n", "line 2: size needs one value beside it"),
        ("size,\nv[3,x],2\n", "line 1: size has no value"),
        ("size,v[3,x]\n11,2\n12,2\n", "2 rows of values"),
        ("size,v[3,x]\nabout 11,2\n", "line 2: size is 'about 11'"),
        ("size\n11\n", r"no value for v\[3,x\]"),
        ("a,b\n1,2\n", "names none of the controls"),
    ],
)
def test_bad_designs(saved, calm, content, message):
    with pytest.raises(InputError, match=message):
        assess(calm, saved(content))


def test_a_saved_design_is_audited(saved, calm):
    audit = assess(calm, saved("size;10,5\nv[3,x];2\n", "utf-16"), samples=10)
    assert (audit.verdict, audit.worst_violation) == ("violated", pytest.approx(0.5))
