"""One small simulated table, saved in the ways that people save it, against its known values."""

import datetime
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from command_line import python
from exports import table_of
from spcboot import DataWarning
from spcboot._reading import read

pytestmark = pytest.mark.filterwarnings("error::spcboot.DataWarning")

FIXTURES = Path(__file__).parent / "fixtures" / "reading"
FLOW = [1234.5, -20.25, 998.0]
TIMES = np.array(["2024-03-01T09:30", "2024-03-13T12:00", "2024-03-14T00:15"], "M8[us]")
HEADER = "Time,Flow rate,Temp °C\n"
ROWS = [
    "2024-03-01 09:30:00,1234.5,20\n",
    "2024-03-13 12:00:00,-20.25,21\n",
    "2024-03-14 00:15:00,998,22\n",
]
BODY = "".join(ROWS)
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def each_cell(change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in CLEAN.splitlines())


SAME_TABLE = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "stray byte": "Café\n\n".encode("cp1252") + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "    "),
    "space after commas": CLEAN.replace(",", ", "),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": each_cell(lambda cells: [f'"{cell}"' for cell in cells]),
    "padded": each_cell(lambda cells: [cell.ljust(80) for cell in cells]),
    "columns reversed": each_cell(reversed),
    "decimal commas": EUROPEAN,
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "exponents": CLEAN.replace("1234.5", "1.2345E+003").replace("998", "9.98D+02"),
    "typographic minus": CLEAN.replace("-20.25", "−20.25"),
    "bracketed minus": CLEAN.replace("-20.25", "(20.25)"),
    "trailing minus": CLEAN.replace("-20.25", "20.25-"),
    "full-width digits": CLEAN.replace("998", "９９８"),
    "title": "Line 3, week 11\n\n" + CLEAN,
    "export details": "Exported,2024-04-01\nInterval,60\n" + CLEAN,
    "group names": ",Line 3,\n" + CLEAN,
    "units": HEADER + ",m3/h,°C\n" + BODY,
    "dashes for units": HEADER + ",-,-\n" + BODY,
    "names in capitals": HEADER.upper().replace(" ", "_") + BODY,
    "blank rows": HEADER + "\n" + ROWS[0] + ",,\n  \n" + ROWS[1] + ROWS[2] + "\n,,\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "repeated header": HEADER + ROWS[0] + HEADER + ROWS[1] + ROWS[2],
    "comment": HEADER + ROWS[0] + "# pump 2 off\n" + ROWS[1] + ROWS[2],
    "footer": CLEAN + "\nEnd of report\n",
    "newest first": HEADER + "".join(reversed(ROWS)),
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_every_form_gives_the_clean_table(content):
    table = table_of(content)
    assert (len(table), len(table.names)) == (3, 2)
    assert table["flow rate"].values.tolist() == FLOW
    assert table["temp °c"].values.tolist() == [20, 21, 22]
    assert_array_equal(table.index, TIMES)


def test_historian_export_with_everything_at_once():
    table = read(FIXTURES / "historian.csv", missing=-200)
    flow = table["flowrate"]
    assert_array_equal(flow, [1234.5, np.nan, np.nan, np.nan, np.nan, 998.25])
    assert flow.gaps == {"Bad Input": 1, "I/O Timeout": 1, "-200,0": 1, "": 1}
    assert (flow.unit, table[4].unit, table.names) == ("m³/h", "°C", ("Flow rate", "Temp"))
    assert table.rows.tolist() == [6, 5, 4, 3, 2, 1]
    assert table.index[0] == np.datetime64("2024-03-12T22:00")
    assert any("newest row first" in note for note in table.notes)


def test_text_in_columns_under_prose():
    table = read(FIXTURES / "columns.txt")
    assert table.names == ("Run", "Gas rate", "CO2")
    assert_array_equal(table["gas rate"], [-0.1, 0, np.nan, 0.34])


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Температура воды на выходе"),
        ("gbk", "这是一号反应器在生产过程中的出口温度和我们每个小时测量的数据"),
    ],
)
def test_legacy_code_pages(encoding, name):
    content = f"{name},b\n1.5,2\n".encode(encoding)
    assert table_of(content).names == table_of(content, encoding=encoding).names == (name, "b")


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%y %H:%M",
        "%d-%b-%y %H:%M:%S",
        "%d %B %Y %H:%M",
        '"%b %d, %Y %I:%M %p"',
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%dT%H%M%S",
        "%d/%m/%Y,%H.%M.%S",
        "%H:%M,%Y-%m-%d",
    ],
)
def test_dates_against_strftime(form):
    header = "a,b,x\n" if form.count(",") > form.count('"') else "a,x\n"
    table = table_of(header + "".join(f"{moment:{form}},1\n" for moment in TIMES.tolist()))
    assert_array_equal(table.index, TIMES)


def test_offsets_become_utc():
    table = table_of(
        "t,x\n2024-10-27T02:30+02:00,1\n2024-10-27T01:00Z,2\n2024-10-26 22:00 -0330,3\n"
    )
    assert [f"{moment:%H:%M}" for moment in table.index.tolist()] == ["00:30", "01:00", "01:30"]


@pytest.mark.parametrize(
    ("name", "cell", "options"),
    [("Date", "45352.5", {}), ("timestamp", "1709294400", {}), ("t", "45352.5", {"time": "t"})],
)
def test_dates_written_as_numbers(name, cell, options):
    table = table_of(f"{name},x\n{cell},1\n", **options)
    assert (table.index[0], table.names) == (np.datetime64("2024-03-01T12:00"), ("x",))


def test_elapsed_seconds_are_not_dates():
    assert table_of("Time,x\n45000,1\n45000.5,2\n").index is None


@pytest.mark.parametrize(
    ("dates", "last"),
    [
        (["01/03/2024 23:00", "02/03/2024 00:00", "02/03/2024 01:00"], "2024-03-02T01:00"),
        (["03/01/2024 23:00", "03/02/2024 00:00", "03/02/2024 01:00"], "2024-03-02T01:00"),
        (["11/03/2024", "12/03/2024", "01/04/2024"], "2024-04-01"),
        (["11/01/2023", "12/01/2023", "01/01/2024", "02/01/2024"], "2024-02-01"),
    ],
)
def test_sequence_settles_day_and_month(dates, last):
    assert table_of("t,x\n" + "".join(f"{d},1\n" for d in dates)).index[-1] == np.datetime64(last)


def test_rows_out_of_order_are_sorted_with_a_warning():
    table = table_of("t,x\n2024-01-01,1\n2024-01-03,3\n2024-01-02,2\n2024-01-04,4\n")
    with pytest.warns(DataWarning, match="out of time order, at '2024-01-02' on line 4"):
        assert table.column().values.tolist() == [1, 2, 3, 4]
    assert table.rows.tolist() == [1, 3, 2, 4]


def test_the_repeated_hour_of_autumn_is_not_shuffled():
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    table = table_of("t,x\n" + "".join(f"2024-10-27 {c},{n}\n" for n, c in enumerate(clocks)))
    assert table.column().values.tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n2.5\n", [1.5, 2.5]),
        ("Flow 101\n1.5\n", [1.5]),
        ("x\n1,5\n2,5\n", [1.5, 2.5]),
        ("x\n1 234,5\n2 345,5\n", [1234.5, 2345.5]),
        ("x\n13.751\n13.752\n", [13.751, 13.752]),
        ("x\n0,123\n1,234\n", [0.123, 1.234]),
        ("x\n12.5%\n13 %\n", [12.5, 13]),
        ("x\n\n1\n\n2\n\n3\n\n4\n\n", [1, 2, 3, 4]),
        ("x\nNA\n#N/A\n3\n", [np.nan, np.nan, 3]),
        ("Na\n1\n2\n", [1, 2]),
        ('note,x\n12" pipe,1\n"a,\nb",2\n3" pipe,3\n', [1, 2, 3]),
        ("size,x\n12.5 kg,1\n13.5 kg,2\n", [1, 2]),
        ("operator,x\nAnn,1\nMax,2\n", [1, 2]),
        ("Tag,FI101\nInterval,60\n\nTag,Value\nA,1.5\nB,2.5\n", [1.5, 2.5]),
        ("Stamp x\n1/13/2024 1:00 PM 1.5\n1/13/2024 2:00 PM Bad Input\n", [1.5, np.nan]),
    ],
)
def test_the_only_numeric_column(content, expected):
    assert_array_equal(table_of(content).column(), expected)


def test_choosing_a_column():
    table = table_of("Time,Note,Flow rate,Temp,Temp,Spare\n2024-01-01,ok,1,2,3,\n")
    assert table.names == table.keys() == ("Flow rate", "Temp", "Temp (column 5)")
    assert [table[key].values[0] for key in (3, "4", " FLOW_RATE", np.int64(5))] == [1, 2, 1, 3]
    for key, message in {
        None: "numeric columns are 'Flow rate', 'Temp'",
        "flwo rate": "Near matches: 'Flow rate'",
        "time": "holds times",
        "note": "holds text, such as 'ok' on line 2",
        "spare": "has no values",
        0: "from 1 to 6",
    }.items():
        with pytest.raises(ValueError, match=message):
            table.column(key)


def test_names_that_look_like_code_are_only_names():
    assert table_of("<script>,=1+1\n1,2\n").names == ("<script>", "=1+1")


def test_table_pickles_and_converts():
    table = pickle.loads(pickle.dumps(table_of(CLEAN)))
    table[2].values[:] = 0
    frame = table.to_frame()
    assert frame["Flow rate"].tolist() == np.asarray(table[2]).tolist() == FLOW
    assert_array_equal(frame.index, TIMES)


def test_workbook_with_date_cells_on_a_later_sheet(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet("Line 3")
    for row in (["Simulated"], [], ["Date", "Time", "Flow\nrate", "pH"]):
        sheet.append(row)
    for moment, flow, ph in zip(TIMES.tolist(), [1.234, 500, 2.345], [7, "#N/A", 8], strict=True):
        sheet.append([moment.date(), moment.time(), flow, ph])
    book.save(path := tmp_path / "book.xlsx")
    for options in ({}, {"sheet": "line3"}, {"sheet": 2, "header": 3}, {"decimal": ","}):
        table = read(path, **options)
        assert table["flow rate"].values.tolist() == [1.234, 500, 2.345]
        assert_array_equal(table["ph"], [7, np.nan, 8])
        assert_array_equal(table.index, TIMES)
    with pytest.raises(ValueError, match="Its sheets are 'Sheet', 'Line 3'"):
        read(path, sheet="other")
    sheet["XFD1000000"] = datetime.date(2024, 1, 1)
    book.save(path)
    with pytest.raises(ValueError, match="limit of 50,000,000 cells"):
        read(path)


def test_standard_input_needs_neither_pandas_nor_scipy():
    script = (
        "import sys; from spcboot._reading import read; print(read('-')[2].values.tolist(), "
        "[name for name in ('pandas', 'polars', 'scipy') if name in sys.modules])"
    )
    assert python(script, input=CLEAN.encode()).strip() == f"{FLOW} []"
