"""Time and memory to read a request table, beside pandas, and to refuse input that is past a limit.

python -m benchmarks.reading [month] [FORM ...] [limits]        FORM: csv, csv.gz, us.csv, parquet or xlsx

With `month`, a quarter of an hour is planned from 5 million rows in each form but xlsx. Without it, a smaller table is
read whole. Times are processor time, and the tables are made up. pandas only loads the file and parses the pickup
times: it checks no row and builds no trips.
"""

import gzip
import multiprocessing
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.common import peak_megabytes, print_table
from streetroute import InputError
from streetroute.io.files import MAX_FILE_BYTES
from streetroute.io.tables.header import MAX_ROWS
from streetroute.io.trip_tables import read_trips
from streetroute.model.settings import Settings

US_DATES = "%m/%d/%Y %I:%M:%S %p"
MONTH_ROWS = 5_000_000
SIZES = dict.fromkeys(("csv", "csv.gz", "us.csv", "parquet"), 1_000_000) | {"xlsx": 20_000}

HEADER, ROW = b"origin_lon,origin_lat,destination_lon,destination_lat\n", b"24.941,60.171,24.951,60.165\n"
# The head of a file, and a piece that follows it so many times.
PAST_A_LIMIT = {
    "rows": (HEADER, ROW * 10_000, MAX_ROWS // 10_000 + 1),
    "size: 20 GB of JSON": (b'{"features": ', b" " * 10**7, 40 * MAX_FILE_BYTES // 10**7),
    "one line of 400 MB": (HEADER, b"0" * 10**7, 40),
    "nesting": (b'{"features": ', b"[" * 10**6, 10),
}


def alone(function, *arguments):
    """In a new process, so that the peak memory is the function's own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def yellow_taxis(rows):
    """A month in the 19 columns of New York's records of 2016, in and around the bundled map."""
    import pyarrow as pa

    rng = np.random.default_rng(0)
    start = np.datetime64("2016-03-01", "s") + np.sort(rng.integers(31 * 86_400, size=rows))
    ends = rng.normal((24.944, 60.171), (0.012, 0.008), (2, rows, 2)).astype(np.float32).astype(float)
    charges = ("fare_amount", "extra", "mta_tax", "tip_amount", "tolls_amount", "improvement_surcharge", "total_amount")
    return pa.table(
        {
            "VendorID": rng.integers(1, 3, rows),
            "tpep_pickup_datetime": start,
            "tpep_dropoff_datetime": start + rng.integers(60, 1_800, rows),
            "passenger_count": rng.integers(1, 5, rows),
            "trip_distance": rng.uniform(0, 9, rows).round(2),
            "pickup_longitude": ends[0, :, 0],
            "pickup_latitude": ends[0, :, 1],
            "RatecodeID": np.ones(rows, int),
            "store_and_fwd_flag": pa.repeat("N", rows),
            "dropoff_longitude": ends[1, :, 0],
            "dropoff_latitude": ends[1, :, 1],
            "payment_type": rng.integers(1, 3, rows),
            **dict.fromkeys(charges, rng.integers(20, size=rows) / 2),
        }
    )


def write_table(path, rows):
    import pyarrow.compute
    import pyarrow.csv
    import pyarrow.parquet

    table = yellow_taxis(rows)
    if path.name.endswith("us.csv"):
        table = table.set_column(1, table.column_names[1], pyarrow.compute.strftime(table[1], US_DATES))
    if path.suffix == ".parquet":
        pyarrow.parquet.write_table(table, path)
    elif path.suffix == ".xlsx":
        table.to_pandas().to_excel(path, index=False)
    else:
        with gzip.open(path, "wb", 1) if path.suffix == ".gz" else path.open("wb") as file:
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(quoting_style="none"))


def read_whole(path, rows):
    began = time.process_time()
    table = read_trips(path, Settings())
    seconds = time.process_time() - began
    assert len(table.rows) == rows and table.rows[-1].request_s == table.clock.latest
    return {"seconds": seconds, "peak MB": peak_megabytes()}


def plan_a_quarter_hour(path, rows):
    """The seconds are those of the whole process: starting, importing the map, reading, planning and writing."""
    import streetroute

    with warnings.catch_warnings(action="ignore"):
        result = streetroute.plan_routes(
            "helsinki", path, since="2016-03-10 08:00", until="08:15", vehicles=40, iterations=200, threads=1
        )
    result.save(path.with_name(f"{path.name}-results"))
    assert result.summary["served"] and result.summary["rows"] == rows
    return {"served": result.summary["served"], "seconds": time.process_time(), "peak MB": peak_megabytes()}


def baseline(path):
    import pandas

    began = time.process_time()
    frame = {".parquet": pandas.read_parquet, ".xlsx": pandas.read_excel}.get(path.suffix, pandas.read_csv)(path)
    pandas.to_datetime(frame["tpep_pickup_datetime"], format=US_DATES if path.name.endswith("us.csv") else None)
    return time.process_time() - began, peak_megabytes()


def readings(folder, sizes, task):
    for form, rows in sizes.items():
        alone(write_table, path := folder / f"trips.{form}", rows)
        ours, (their_s, their_megabytes) = alone(task, path, rows), alone(baseline, path)
        path.unlink()
        theirs = {"pandas seconds": their_s, "pandas MB": their_megabytes}
        yield {"form": form, "rows": f"{rows:,}", **ours, **theirs, "time over pandas": ours["seconds"] / their_s}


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
    if unknown := set(chosen) - {*SIZES, "month", "limits"}:
        raise SystemExit(f"unknown: {', '.join(unknown)}\n\n{__doc__}")
    forms = [form for form in SIZES if form in chosen]
    with tempfile.TemporaryDirectory() as name:
        if "limits" in chosen:
            print_table(refusals(Path(name)))
        if "month" in chosen:
            sizes = {form: MONTH_ROWS for form in forms or SIZES if form != "xlsx"}
            print_table(readings(Path(name), sizes, plan_a_quarter_hour))
        elif forms:
            print_table(readings(Path(name), {form: SIZES[form] for form in forms}, read_whole))


if __name__ == "__main__":
    main(sys.argv[1:] or [*SIZES, "limits"])
