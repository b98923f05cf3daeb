"""Times in the spellings and the columns that exports give them, against Python's `datetime`."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from exports import COUNT, DRAFT, LATER, OVEN, TIMES, index_of, lines, piped, table_of
from spcboot import DataWarning

pytestmark = pytest.mark.filterwarnings("error::spcboot.DataWarning")
NEWEST_FIRST = range(COUNT - 1, -1, -1)

SPELLINGS = {
    "compact date": ("Stamp", "{t:%Y%m%d %H:%M:%S}"),
    "compact, with a bar": ("Stamp", "{t:%Y%m%d_%H%M%S}"),
    "compact, with a space": ("Time", "{t:%Y%m%d %H%M}"),
    "twelve digits": ("TIMESTAMP_START,TIMESTAMP_END", "{t:%Y%m%d%H%M},{u:%Y%m%d%H%M}"),
    "fourteen digits": ("DateTime", "{t:%Y%m%d%H%M%S}"),
    "seventeen digits": ("time", "{t:%Y%m%d%H%M%S}000"),
    "Java": ("When", "{t:%a %b %d %H:%M:%S} CEST 2025"),
    "Java, zoned": ("When", "{t:%Y-%m-%dT%H:%M}Z[UTC]"),
    "Go": ("When", "{t} +0000 UTC"),
    "Kibana": ("@timestamp", '"{t:%b %d, %Y @ %H:%M:%S}.000"'),
    "older Kibana": ("Time", '"{t:%B %d}th 2025, {t:%H:%M:%S}.000"'),
    "mail": ("When", '"{t:%a, %d %b %Y %H:%M:%S} GMT"'),
    "web server": ("When", "[{t:%d/%b/%Y:%H:%M:%S} +0000]"),
    "long English": ("When", '"{t:%A, %B %d, %Y %I:%M:%S %p}"'),
    "Siemens": ("When", "DT#{t:%Y-%m-%d-%H:%M:%S}"),
    "Siemens, long": ("When", "LDT#{t:%Y-%m-%d-%H:%M:%S}.000000000"),
    "PLC date and time of day": ("D,T", "D#{t:%Y-%m-%d},TOD#{t:%H:%M:%S}"),
    "Rockwell": ("When", "DT#{t:%Y-%m-%d-%H:%M:%S}.000_000(UTC+00:00)"),
    "Oracle": ("When", "{t:%d-%b-%y %I.%M.%S}.000000000 {t:%p}"),
    "DB2": ("When", "{t:%Y-%m-%d-%H.%M.%S}.000000"),
    "SAS": ("When", "{t:%d%b%Y:%H:%M:%S}"),
    "file name": ("When", "{t:%Y-%m-%d_%H-%M-%S}"),
    "time first": ("When", "{t:%H:%M:%S %d/%m/%Y}"),
    "German weekday": ("Zeit", '"Mo, {t:%d.%m.%Y %H:%M}"'),
    "French": ("Horodatage", "{t:%d} avril 2025 {t:%Hh%M}"),
    "Japanese": ("日時", "{t:%Y年%m月%d日 %H:%M}"),
    "text for a spreadsheet": ("When", "'{t}"),
    "Unix seconds": ("ts", "{s}"),
    "Unix seconds, as floats": ("epoch", "{s}.000"),
    "Unix seconds, named otherwise": ("created_at", "{s}"),
    "Unix milliseconds": ("Time (ms)", "{s}000"),
    "Unix microseconds": ("timestamp_us", "{s}000000"),
    "Unix nanoseconds": ("time", "{s}000000000"),
    "parts": ("Year,Month,Day,Hour,Minute", "{t:%Y,%m,%d,%H,%M}"),
    "parts, day first": ("Day,Month,Year,Hour,Min,Sec", "{t:%d,%m,%Y,%H,%M,%S}"),
    "parts, of a buoy": ("#YY,MM,DD,hh,mm", "{t:%Y,%m,%d,%H,%M}"),
    "parts, in German": ("Jahr,Monat,Tag,Stunde,Minute", "{t:%Y,%m,%d,%H,%M}"),
    "parts, month named": ("year,month,day,time", "{t:%Y,%b,%d,%H:%M}"),
    "day of the year": ("Year,DOY,hhmm", "{t:%Y,%j,%H%M}"),
    "date and hour": ("Date,Hour,Minute", "{t:%Y-%m-%d,%H,%M}"),
    "two numbers": ("Date,Time", "{t:%Y%m%d,%H%M%S}"),
    "number and clock": ("Date,Time", "{t:%Y%m%d,%H:%M}"),
    "a constant time first": ("Run,Logged", "2025-05-01 10:00,{t}"),
    "the query's bounds first": ("_start,_stop,_time", "2025-04-01T00:00Z,2025-05-01T00:00Z,{t}Z"),
    "the time of arrival first": ("Received,Sampled", "{u},{t}"),
    "the day first": ("Day,t_stamp", "{t:%Y-%m-%d},{s}000"),
}


@pytest.mark.parametrize(("names", "cells"), SPELLINGS.values(), ids=SPELLINGS)
def test_each_spelling_orders_a_newest_first_file(names, cells):
    table = table_of(f"{names},x\n" + lines(cells + ",{a}", rows=NEWEST_FIRST))
    assert table.names == ("x",)
    assert table["x"].values.tolist() == OVEN
    assert_array_equal(table["x"].index, index_of(TIMES))


@pytest.mark.parametrize(("names", "cells"), SPELLINGS.values(), ids=SPELLINGS)
def test_a_pipe_reads_each_spelling_as_the_file_before_it(names, cells):
    content = f"{names},x\n" + lines(cells + ",{a}", rows=range(14))
    assert_array_equal(piped(content, "x", like=table_of(content).read_as)[1], index_of(TIMES[:14]))


@pytest.mark.parametrize(
    ("cells", "first", "last"),
    [
        (["Nov-16", "Dec-16", "Jan-17"], "2016-11", "2017-01"),
        (["Mär 2016", "Mai 2016", "Okt 2016"], "2016-03", "2016-10"),
        (["11/2016", "12/2016", "1/2017"], "2016-11", "2017-01"),
        (["2016M11", "2016M12", "2017M01"], "2016-11", "2017-01"),
        (["201611", "201612", "201701"], "2016-11", "2017-01"),
        (["2016-Nov", "2016-Dec", "2017-Jan"], "2016-11", "2017-01"),
        (["2016Q3", "2016-Q4", "Q1 2017"], "2016-07", "2017-01"),
        (["2020-W01", "2020-W53", "2021-W01"], "2019-12-30", "2021-01-04"),
    ],
)
def test_months_quarters_and_weeks_are_dated_by_their_first_day(cells, first, last):
    index = table_of("Period,x\n" + "".join(f"{cell},1\n" for cell in cells)).index
    assert_array_equal(index[[0, -1]], np.array([first, last], "M8[D]"))


@pytest.mark.parametrize(
    ("zone", "minutes"),
    [
        ("GMT+0100", 60),
        ("GMT+1000 (Australian Eastern Standard Time)", 600),
        ("GMT-0330", -210),
        ("UTC+5:30", 330),
        ("GMT+2", 120),
        ("+02:00[Europe/Paris]", 120),
    ],
)
@pytest.mark.parametrize("form", ["%a %b %d %Y %H:%M:%S", "%Y-%m-%d %H:%M"])
def test_an_offset_is_east_of_greenwich_and_is_kept(form, zone, minutes):
    column = table_of("t,x\n" + lines(f"{{t:{form}}} {zone},{{a}}")).column()
    assert_array_equal(column.index, index_of(TIMES) - np.timedelta64(minutes, "m"))
    assert_array_equal(column.index + column.offsets, index_of(TIMES))


def test_dateutil_is_not_left_to_reverse_an_offset():
    table = table_of("t,x\n14th of April 2025 07:00 GMT+0100,1\n")
    assert table.index[0] == np.datetime64("2025-04-14T06:00")


@pytest.mark.parametrize(
    ("cell", "time_format"),
    [
        ("{t:%y%m%d%H%M}", "%y%m%d%H%M"),
        ("{t:%d%m%Y %H%M}", "%d%m%Y %H%M"),
        ("{t:%Y.%j %H.%M}", "%Y.%j %H.%M"),
        ("{t:%y-%m-%d %H:%M}", "%y-%m-%d %R"),
        ("S2 {t:%m~%d~%Y %I%M%p}", "S2 %m~%d~%Y %I%M%p"),
    ],
)
@pytest.mark.parametrize("time", [None, "When"])
def test_time_format_reads_the_rest(cell, time_format, time):
    content = "When,x\n" + lines(cell + ",{a}", rows=NEWEST_FIRST)
    column = table_of(content, time_format=time_format, time=time).column()
    assert column.values.tolist() == OVEN
    assert_array_equal(column.index, index_of(TIMES))


@pytest.mark.parametrize(
    ("origin", "per_second", "time_format"),
    [((1, 1, 1), 10**7, None), ((1601, 1, 1), 10**7, None), ((1904, 1, 1), 1, "labview")],
)
def test_other_epochs(origin, per_second, time_format):
    counts = [int((t - datetime.datetime(*origin)).total_seconds()) * per_second for t in TIMES]
    content = "Timestamp,x\n" + "".join(f"{count},1\n" for count in counts)
    assert_array_equal(table_of(content, time_format=time_format).index, index_of(TIMES))


def test_milliseconds_in_a_column_of_their_own():
    table = table_of("Date,Time,Millitm,x\n" + lines("{t:%Y-%m-%d,%H:%M:%S},250,{a}"))
    assert_array_equal(table.index, index_of(TIMES) + np.timedelta64(250, "ms"))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("When", "{t:%d~%m~%Y %H:%M}"),
        ("Timestamp", "{t:%j/%H%M}"),
        ("Date", "Apr-1{n}"),
        ("Time", "{t:%b %d %T}"),
    ],
)
def test_times_that_cannot_be_read_are_a_warning_or_under_time_an_error(name, cell):
    content = f"{name},x\n" + lines(cell + ",{a}", rows=range(8))
    with pytest.warns(DataWarning, match=f"'{name}' looks like times.*--time-format"):
        assert table_of(content).column().index is None
    with pytest.raises(ValueError, match=f"'{name}' does not hold dates.*--time-format"):
        table_of(content, time=name)
    assert table_of(content, time=False).column().values.tolist() == OVEN[:8]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Time,x\n10:03,1\n10:02,2\n10:01,3\n", "runs backwards"),
        ("Time (s),x\n2,1\n1,2\n0,3\n", "runs backwards"),
        ("Date,x\n250414,1\n250415,2\n", "looks like times"),
        ("Timestamp,x\n3827455200,1\n", "--time-format labview"),
    ],
)
def test_times_that_may_mislead_are_a_warning(content, message):
    with pytest.warns(DataWarning, match=message):
        table_of(content)["x"]


@pytest.mark.parametrize(
    ("time_format", "message"),
    [("%Y-%q", "has '%q'"), ("%H:%M", "must spell a date"), ("%d.%m.%Y", "no column fits")],
)
def test_a_bad_time_format_is_named(time_format, message):
    with pytest.raises(ValueError, match=message):
        table_of("t,x\n" + lines("{t},{a}"), time_format=time_format)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Cycle time", "4{n:04}"),
        ("Total", "{s}"),
        ("Lot", "12{n:02}/05"),
        ("Lot", "2025-0414-{n:03}"),
        ("Outlet", "Out {n:02}"),
        ("Year", "20{n:02}"),
    ],
)
def test_what_only_resembles_a_time_is_left_alone(name, cell):
    column = table_of(f"{name},x\n" + lines(cell + ",{a}", rows=NEWEST_FIRST))["x"]
    assert column.index is None and column.values.tolist() == OVEN[::-1]


def test_parts_of_a_time_can_still_be_taken_as_numbers():
    table = table_of("Year,Month,Day,Hour,Minute,x\n" + lines("{t:%Y,%m,%d,%H,%M},{a}"))
    assert table["hour"].values.tolist() == [moment.hour for moment in TIMES]


@pytest.mark.parametrize(
    ("header", "cells", "short"),
    [
        ("Time A,oven,Time B,draft\n", "{t},{a},{u},{b}", "{t},{a},,"),
        ("Time,oven,,Time,draft\n", "{t},{a},,{u},{b}", "{t},{a},,,"),
        ("oven,,draft,\n", "{t},{a},{u},{b}", "{t},{a},,"),
        ("oven,,draft,\nTime,Value,Time,Value\n", "{t},{a},{u},{b}", "{t},{a},,"),
        (",oven,,draft\nTimestamp,Value,Timestamp,Value\n", "{t},{a},{u},{b}", '{t},{a},"",""'),
        ("oven,oven time,draft,draft time\n", "{a},{t},{b},{u}", "{a},{t},,"),
        ("D,T,oven,D,T,draft\n", "{t:%F,%T},{a},{u:%F,%T},{b}", "{t:%F,%T},{a},,,"),
    ],
)
@pytest.mark.parametrize("shared", [20, 6])
def test_each_tag_keeps_the_times_beside_it(header, cells, short, shared):
    content = header + lines(cells, rows=range(shared)) + lines(short, rows=range(shared, COUNT))
    table = table_of(content)
    assert (table.names, table.own_clocks, table.index) == (("oven", "draft"), True, None)
    assert (table["oven"].values.tolist(), table["draft"].values.tolist()) == (OVEN, DRAFT[:shared])
    assert_array_equal(table["oven"].index, index_of(TIMES))
    assert_array_equal(table["draft"].index, index_of(LATER[:shared]))
    assert_array_equal(piped(content, "draft")[1], index_of(LATER[:shared]))


def test_one_tags_dates_settle_day_and_month_for_another():
    table = table_of("Time A,a,Time B,b\n02/04/2025 06:00,1,14/04/2025 06:00,2\n")
    assert table["a"].index[0] == np.datetime64("2025-04-02T06:00")


def test_serial_days_beside_each_tag():
    table = table_of(f"Time A,a,Time B,b\n{45761 + 1 / 48},1,{45762 + 1 / 48},2\n")
    assert table["b"].index[0] == np.datetime64("2025-04-15T00:30")


def test_one_format_for_a_date_and_a_time_of_day():
    table = table_of("D,T,x\n" + lines("{t:%y/%m/%d,%H:%M},{a}"), time_format="%y/%m/%d %H:%M")
    assert_array_equal(table.index, index_of(TIMES))


def test_a_start_and_an_end_are_not_two_clocks():
    table = table_of("Start,a,End,b\n" + lines("{t},{a},{u},{b}"))
    assert_array_equal(table["b"].index, index_of(TIMES))
