"""One small request table, the trips that it means, and ways to save and read it."""

import csv
import io
import zipfile
from datetime import datetime

import openpyxl
import pandas

from streetroute import Trip
from streetroute.io.settings_file import read_settings
from streetroute.io.trip_tables import read_trips

ENDS = "origin_lon,origin_lat,destination_lon,destination_lat"
PLACE = "24.941,60.171,24.951,60.165"

HEADER = ["id", *ENDS.split(","), "request_time", "seats", "max_walk_m", "note"]
ROWS = [
    ["007", -73.996132, 40.739567, -74.004288, 40.750999, datetime(2024, 3, 14, 8, 15), 1, 250.5, "by the gate"],
    ["Zoë", -73.985603, 40.744263, -73.969627, 40.757374, datetime(2024, 3, 14, 23, 55, 30), 2, 1200, 'a, "b"; c'],
    ["NA", -73.98, 40.75, -73.97, 40.76, datetime(2024, 3, 15, 0, 5), 3, None, "two\nlines"],
]
MARCH_14 = 19_796 * 86_400
TRIPS = [
    Trip(
        id=row[0],
        origin=(row[1], row[2]),
        destination=(row[3], row[4]),
        request_s=MARCH_14 + seconds,
        seats=row[6],
        max_walk_pickup_m=row[7],
        max_walk_dropoff_m=row[7],
    )
    for row, seconds in zip(ROWS, (29_700, 86_130, 86_700), strict=True)
]


def text(rows=(HEADER, *ROWS), *, cell=str, **dialect):
    buffer = io.StringIO()
    writer = csv.writer(buffer, **{"lineterminator": "\n", **dialect})
    writer.writerows(["" if value is None else cell(value) for value in row] for row in rows)
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def frame():
    return pandas.DataFrame(ROWS, columns=HEADER)


def save(folder, content, name="trips.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, **settings):
    return read_trips(save(folder, content), read_settings(settings))


def with_columns(headers, *rows):
    """A table of like trips, with further columns."""
    return "".join([f"{ENDS},{headers}\n", *(f"{PLACE},{row}\n" for row in rows)])
