"""Reading each format back with other people's readers."""

import csv
import io
import json

import numpy as np
import pyarrow as pa


def strict_json(text):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def csv_rows(content):
    return list(csv.reader(io.StringIO(content.decode(), newline=""), strict=True))


def arrow_table(content):
    table = pa.ipc.open_stream(content).read_all()
    table.validate(full=True)
    return table


def plain(samples):
    """The library's samples as nested lists."""
    return [plain(item) for item in samples] if isinstance(samples, list) else np.asarray(samples).tolist()
