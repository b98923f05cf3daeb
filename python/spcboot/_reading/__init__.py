"""Reading exported files.

Bytes become UTF-8 lines (`source`, `workbook`), lines become cells (`cells`), the first lines show
where the table lies (`dialect`, `header`), and `parser` turns the rest into a `Table` (`body`,
`numbers`, `times`, `timeline`). `read` and `follow` differ only in how much they pass at a time.
"""

from spcboot._reading.entry import follow, read, read_so_far
from spcboot._reading.table import Column, Table

__all__ = ["Column", "Table", "follow", "read", "read_so_far"]
