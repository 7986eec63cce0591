"""The options that settle how a table is read."""

from typing import Annotated, Any

from typer import Option

from bsopt.errors import InputError

Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
DateColumn = Annotated[str | None, Option(metavar="NAME", help="The column that holds the dates.")]
DayFirst = Annotated[bool, Option("--day-first", help="3/4/21 is 3 April 2021.")]
MonthFirst = Annotated[bool, Option("--month-first", help="3/4/21 is 4 March 2021.")]
YearFirst = Annotated[bool, Option("--year-first", help="21/03/04 is 4 March 2021.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal mark.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="A code page, such as cp1250.")]
Separator = Annotated[str | None, Option(metavar="MARK", help="One character, or tab.")]
Unit = Annotated[
    str | None, Option(metavar="percent|decimal", help="The unit of rates in the files.")
]


def hints(day_first: bool, month_first: bool, year_first: bool, **others: Any) -> dict[str, Any]:
    """Those that were given, by their names in `Hints`."""
    flags = {"day-first": day_first, "month-first": month_first, "year-first": year_first}
    orders = [order for order, given in flags.items() if given]
    if len(orders) > 1:
        raise InputError(f"--{orders[0]} and --{orders[1]} contradict each other. Keep one.")
    given = others | {"date_order": orders[0] if orders else None}
    spelt_out = {"decimal": {"point": ".", "comma": ","}, "separator": {"tab": "\t", "\\t": "\t"}}
    return {
        name: spelt_out.get(name, {}).get(value, value) for name, value in given.items() if value
    }
