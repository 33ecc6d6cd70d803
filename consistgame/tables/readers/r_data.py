"""R's .rds and .RData files. Each data frame in one is a sheet. Nothing in them is run."""

from typing import Any

from consistgame.core.errors import InputError
from consistgame.tables.options import Layout
from consistgame.tables.readers.damage import reading
from consistgame.tables.readers.frame import pandas_sheet
from consistgame.tables.readers.sheet import Sheet


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    try:
        import pandas
        import rdata
    except ImportError:
        remedy = "Run pip install 'consistgame[r]', or save the table in R with write.csv."
        raise InputError("this is R data, which needs an extra package", remedy) from None
    workspace = raw.startswith(b"RD")
    with reading("R data file", "Copy it again, or save the table in R with write.csv."):
        parsed = rdata.parser.parse_data(raw, extension=".rda" if workspace else ".rds")
        found: Any = rdata.conversion.convert(parsed, default_encoding=layout.encoding or "utf-8")
    objects = found if isinstance(found, dict) else {"": found}
    frames = {str(name): one for name, one in objects.items() if isinstance(one, pandas.DataFrame)}
    if not frames:
        raise InputError("this R data file holds no data frame", "Save one, made by as.data.frame.")
    return [
        pandas_sheet(frame, f"the R data frame {name}".strip(), name)
        for name, frame in frames.items()
    ]
