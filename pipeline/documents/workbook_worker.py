"""Run as a script: prints the cells of the workbook on standard input as JSON.

A damaged workbook can make the native reader abort or ask for gigabytes, so it gets a process of its own.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from datetime import date
from typing import Any

from python_calamine import CalamineWorkbook

_MEMORY_BYTES = 3 * 1024**3


def _cell(value: Any) -> str | float:
    if isinstance(value, date):
        return value.isoformat()[:10]
    return float(value) if type(value) in (int, float) else str(value)


def _restore_percentages(data: bytes, sheets: dict[str, list[list[str | float]]]) -> None:
    """A cell typed as 6.09% is stored as 0.0609. Only its format tells, and calamine does not read formats."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        styles = package.read("xl/styles.xml") if "xl/styles.xml" in package.namelist() else b""
    if not re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*%', styles):
        return
    import openpyxl

    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        for row, cells in zip(sheets.get(sheet.title, []), sheet.iter_rows(min_row=1, min_col=1), strict=False):
            for column, (value, cell) in enumerate(zip(row, cells, strict=False)):
                if isinstance(value, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
                    row[column] = round(value * 100, 10)


def main(most_cells: int) -> None:
    with contextlib.suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    data = sys.stdin.buffer.read()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        most_cells -= (sheet.total_height + 1) * (sheet.total_width + 1)
        if most_cells < 0:
            raise MemoryError
        sheets[name] = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    _restore_percentages(data, sheets)
    sys.stdout.write(json.dumps(sheets))


if __name__ == "__main__":
    main(int(sys.argv[1]))
