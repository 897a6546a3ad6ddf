"""Time and memory to read a request table, beside pandas, and to refuse input that is past a limit.

python -m benchmarks.reading [csv] [csv.gz] [us.csv] [parquet] [xlsx] [limits]

Times are processor time, and the tables are made up. pandas only loads the columns and parses the times: it checks no
row and builds no trips.
"""

import gzip
import importlib
import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import peak_megabytes, print_table
from streetroute import InputError
from streetroute.formats.files import MAX_FILE_BYTES
from streetroute.formats.sheets import MAX_ROWS
from streetroute.formats.trip_tables import read_trips
from streetroute.settings import Settings

US_DATES = "%m/%d/%Y %I:%M:%S %p"
SMALL, LARGE = 100_000, 1_000_000
SIZES = dict.fromkeys(("csv", "csv.gz", "us.csv", "parquet"), (SMALL, LARGE)) | {"xlsx": (SMALL // 10, SMALL)}

HEADER, ROW = b"origin_lon,origin_lat,destination_lon,destination_lat\n", b"24.941,60.171,24.951,60.165\n"
# The head of a file, and a piece that follows it so many times.
PAST_A_LIMIT = {
    "rows": (HEADER, ROW * 10_000, MAX_ROWS // 10_000 + 1),
    "size: 20 GB in gzip": (HEADER, b"0" * 10**7, 40 * MAX_FILE_BYTES // 10**7),
    "one line of 400 MB": (HEADER, b"0" * 10**7, 40),
    "nesting": (b'{"features": ', b"[" * 10**6, 10),
}


def alone(function, *arguments):
    """In a new process, so that the peak memory is the function's own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def write_table(path, rows):
    """A month of trips in ten columns, of which seven are read."""
    import pandas

    random = np.random.default_rng(0)
    start = pandas.Timestamp("2024-03-01") + pandas.to_timedelta(np.sort(random.integers(31 * 86_400, size=rows)), "s")
    frame = pandas.DataFrame({"trip_id": [f"t{number}" for number in range(rows)], "pickup_datetime": start})
    frame["dropoff_datetime"] = start + pandas.Timedelta(minutes=12)
    frame["passenger_count"] = random.integers(1, 5, rows)
    for end in ("pickup", "dropoff"):
        frame[f"{end}_longitude"], frame[f"{end}_latitude"] = random.normal((-73.98, 40.75), 0.02, (rows, 2)).round(6).T
    frame["trip_distance"], frame["fare_amount"] = random.uniform(1, 30, (2, rows)).round(2)
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    else:
        frame.to_csv(path, index=False, date_format=US_DATES if path.name.endswith("us.csv") else None)


def ours(path, rows):
    if library := {".parquet": "pyarrow.parquet", ".xlsx": "openpyxl"}.get(path.suffix):
        importlib.import_module(library)
    began = time.process_time()
    table = read_trips(path, Settings())
    seconds = time.process_time() - began
    assert len(table.rows) == rows and table.rows[-1].request_s == table.clock.latest
    return seconds, peak_megabytes()


def baseline(path):
    import pandas

    began = time.process_time()
    frame = {".parquet": pandas.read_parquet, ".xlsx": pandas.read_excel}.get(path.suffix, pandas.read_csv)(path)
    pandas.to_datetime(frame["pickup_datetime"], format=US_DATES if path.name.endswith("us.csv") else None)
    return time.process_time() - began, peak_megabytes()


def readings(folder, forms):
    for form in forms:
        for rows in SIZES[form]:
            alone(write_table, path := folder / f"trips.{form}", rows)
            (seconds, megabytes), (their_s, their_megabytes) = alone(ours, path, rows), alone(baseline, path)
            yield {
                "form": form,
                "rows": f"{rows:,}",
                "seconds": seconds,
                "µs a row": round(1e6 * seconds / rows, 1),
                "peak MB": megabytes,
                "pandas seconds": their_s,
                "pandas MB": their_megabytes,
                "time over pandas": round(seconds / their_s, 1),
            }


def refuse(path):
    began = time.process_time()
    try:
        read_trips(path, Settings())
    except InputError as error:
        assert "limit" in str(error)
        return time.process_time() - began, peak_megabytes()
    raise AssertionError("the file was not refused")


def refusals(folder):
    for name, (head, piece, times) in PAST_A_LIMIT.items():
        (path := folder / "large.gz").write_bytes(gzip.compress(head) + gzip.compress(piece) * times)
        seconds, megabytes = alone(refuse, path)
        yield {"past the limit": name, "seconds": seconds, "peak MB": megabytes}


def main(chosen):
    if unknown := set(chosen) - {*SIZES, "limits"}:
        raise SystemExit(f"unknown: {', '.join(unknown)}\n\n{__doc__}")
    with tempfile.TemporaryDirectory() as folder:
        if "limits" in chosen:
            print_table(refusals(Path(folder)))
        if forms := [form for form in SIZES if form in chosen]:
            print_table(readings(Path(folder), forms))


if __name__ == "__main__":
    main(sys.argv[1:] or [*SIZES, "limits"])
