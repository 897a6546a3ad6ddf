"""Headers, their synonyms, and the layouts of published trip records."""

import pytest

from streetroute import InputError, StreetrouteWarning, Trip
from tests.io.sheets import ENDS, MARCH_14, PLACE, read, with_columns

TRIP = {"origin": (24.941, 60.171), "destination": (24.951, 60.165)}


@pytest.mark.parametrize(
    "headers",
    [
        "ORIGIN_LON,Origin Lat, destination-lon ,DestinationLat",
        "pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude",
        "start_lng,start_lat,end_lng,end_lat",
        "From Long,From Lat,To Long,To Lat",
        "lon_from,lat_from,lon_to,lat_to",
        "Pick-up longitude (°),Pick-up latitude [deg],Drop-off longitude (WGS84),Drop-off latitude",
        "o_lon,o_lat,d_lon,d_lat",
        "origin_x,origin_y,dest_x,dest_y",
    ],
)
def test_synonyms(tmp_path, headers):
    table = read(tmp_path, f"{headers}\n{PLACE}\n")
    assert table.rows == [Trip(id="1", **TRIP)]
    assert table.headers == dict(zip(ENDS.split(","), map(str.strip, headers.split(",")), strict=True))


# The headers are those of each publisher; the rows are made up.
EXPORTS = {
    "New York taxis, 2009": (
        "vendor_name,Trip_Pickup_DateTime,Trip_Dropoff_DateTime,Passenger_Count,Trip_Distance,Start_Lon,Start_Lat,"
        "Rate_Code,End_Lon,End_Lat,Total_Amt",
        "VTS,2024-03-14 08:15:00,2024-03-14 08:16:00,1,2.6,24.941,60.171,,24.951,60.165,9.4",
    ),
    "New York taxis, 2013": (
        "medallion, hack_license, pickup_datetime, dropoff_datetime, passenger_count, trip_time_in_secs, "
        "pickup_longitude, pickup_latitude, dropoff_longitude, dropoff_latitude",
        f"A1,B2,2024-03-14 08:15:00,2024-03-14 08:16:00,1,60,{PLACE}",
    ),
    "New York green taxis": (
        "VendorID,lpep_pickup_datetime,Lpep_dropoff_datetime,Pickup_longitude,Pickup_latitude,Dropoff_longitude,"
        "Dropoff_latitude,Passenger_count,Trip_type ",
        f"2,03/14/2024 08:15:00 AM,03/14/2024 08:16:00 AM,{PLACE},1,1,,",
    ),
    "Citi Bike, until 2020": (
        '"tripduration","starttime","stoptime","start station id","start station latitude","start station longitude",'
        '"end station id","end station latitude","end station longitude","bikeid","birth year"',
        '60,"2024-03-14 08:15:00.0000","2024-03-14 08:16:00.0000",72,60.171,24.941,79,60.165,24.951,7,\\N',
    ),
    "Citi Bike and Divvy": (
        "ride_id,rideable_type,started_at,ended_at,start_station_name,start_station_id,end_station_name,"
        "end_station_id,start_lat,start_lng,end_lat,end_lng,member_casual",
        "1,classic,2024-03-14 08:15:00.000,2024-03-14 08:16:00.000,A,1,B,2,60.171,24.941,60.165,24.951,member",
    ),
    "Capital Bikeshare": (
        "Duration,Start date,End date,start_lng,start_lat,end_lng,end_lat",
        f"60,3/14/2024 8:15,3/14/2024 8:16,{PLACE}",
    ),
    "Chicago ride hailing": (
        "Trip ID,Trip Start Timestamp,Trip End Timestamp,Trip Seconds,Trips Pooled,Pickup Centroid Latitude,"
        "Pickup Centroid Longitude,Pickup Centroid Location,Dropoff Centroid Latitude,Dropoff Centroid Longitude",
        '1,03/14/2024 08:15:00 AM,03/14/2024 08:30:00 AM,"1,020",1,60.171,24.941,POINT (24.941 60.171),60.165,24.951',
    ),
    "a European spreadsheet": (
        "Date;Start time;End time;From lat;From long;To lat;To long;Pax",
        "14.3.2024;8:15;8:16;60,171;24,941;60,165;24,951;1",
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_give_their_start_time_and_no_deadline(tmp_path, export):
    assert read(tmp_path, "\n".join(EXPORTS[export])).rows == [Trip(id="1", request_s=MARCH_14 + 29_700, **TRIP)]


def test_every_optional_column(tmp_path):
    headers = "Id,Request Time,Seats,Max walk (m),max_walk_dropoff_m,Earliest Pickup,latest_pickup,latest_arrival"
    (trip,) = read(tmp_path, with_columns(f"{headers},max_ride_s", "a,1,2,300,0,10,20,900,10 min")).rows
    times = {"request_s": 1, "earliest_pickup_s": 10, "latest_pickup_s": 20, "latest_arrival_s": 900}
    assert trip == Trip(id="a", seats=2, max_walk_pickup_m=300, max_walk_dropoff_m=0, max_ride_s=600, **times, **TRIP)


def test_the_more_exact_header_wins(tmp_path):
    (trip,) = read(tmp_path, with_columns("rider_id,trip_id,time,request_time,origin_x", "r,t,9,5,385000")).rows
    assert trip == Trip(id="t", request_s=5, **TRIP)


def test_no_passengers_means_one(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 3 and 1 more: 0 in passenger_count is read as 1"):
        table = read(tmp_path, with_columns("passenger_count", "2.0", "0", "", "0"))
    assert [trip.seats for trip in table.rows] == [2, 1, 1, 1]


def test_any_other_name_can_be_mapped(tmp_path):
    column = ["origin_lon=Lähtö X", "origin_lat=lähtö_y", "destination_lon=#", "destination_lat=origin_lon", "id="]
    table = read(tmp_path, f"Lähtö X,Lähtö Y,#,origin_lon,id\n{PLACE},a\n{PLACE},a\n", column=column)
    assert table.rows == [Trip(id="1", **TRIP), Trip(id="2", **TRIP)]


def test_two_columns_that_claim_one_meaning(tmp_path):
    content = with_columns("Pickup Longitude", "25")
    cause = "'origin_lon' and 'Pickup Longitude' both mean origin_lon.*--column origin_lon=HEADER"
    with pytest.raises(InputError, match=rf"trips\.csv: the columns {cause}"):
        read(tmp_path, content)
    assert read(tmp_path, content, column="origin_lon=Pickup Longitude").rows[0].origin == (25, 60.171)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ("seat=a", "unknown meaning 'seat'; the nearest known one is 'seats'"),
        ("seats=peple", "unknown header 'peple'; the nearest known one is 'people'"),
        ("seats=a", "several columns are called 'a'"),
    ],
)
def test_a_mapping_that_fits_nothing(tmp_path, column, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, with_columns("a,a,people", "1,2,3"), column=column)


def test_a_missing_column(tmp_path):
    with pytest.raises(InputError, match=r"trips\.csv: no column for destination_lat; .*'breite'.*--column"):
        read(tmp_path, f"{ENDS.replace('destination_lat', 'breite')}\n{PLACE}")


@pytest.mark.parametrize(
    ("header", "limit"),
    [
        ("latest_arival", "latest_arrival"),
        ("max_wlak_m", "max_walk_m"),
        ("Max walk (km)", "max_walk_m"),
        ("max_ride_min", "max_ride_s"),
        ("earlist_pickup", "earliest_pickup"),
        ("pasenger_count", "passenger_count"),
        ("reqest_time", "request_time"),
        ("deadline", "latest_arrival"),
        ("pickup_deadline", "latest_pickup"),
        ("max_wait", "latest_pickup, or --max-wait"),
        ("weelchair", "wheelchairs"),
    ],
)
def test_a_misspelt_limit_draws_a_warning(tmp_path, header, limit):
    with pytest.warns(StreetrouteWarning) as caught:
        assert read(tmp_path, with_columns(header, "5"), column="request_time=").rows == [Trip(id="1", **TRIP)]
    assert f"{header!r} is ignored; if it is meant as a limit, the nearest is {limit}" in str(caught[0].message)


def test_other_columns_draw_none_and_are_listed_once(tmp_path):
    table = read(
        tmp_path, with_columns("id,request_id,status,dropoff_time,,status", "1,x,done,08:00,,3"), column="request_time="
    )
    assert (table.rows, table.unread) == ([Trip(id="1", **TRIP)], ("request_id", "status", "dropoff_time"))


@pytest.mark.parametrize(
    ("headers", "cells", "seats", "wheelchairs"),
    [
        ("wheelchair", "yes", 0, 1),
        ("Wheelchair?", "N", 1, 0),
        ("wheelchairs", "", 1, 0),
        ("needs_wheelchair", "TRUE", 0, 1),
        ("seats,wheelchairs", "0,1", 0, 1),
        ("seats,wheelchairs", "2,1", 2, 1),
        ("passengers,wheelchair users", "3,2", 1, 2),
        ("num_passengers,WC", "1,x", 0, 1),
        ("party size,wheelchairs", "1,2", 0, 2),
    ],
)
def test_a_wheelchair_takes_no_seat(tmp_path, headers, cells, seats, wheelchairs):
    (trip,) = read(tmp_path, with_columns(headers, cells)).rows
    assert (trip.seats, trip.wheelchairs) == (seats, wheelchairs)


@pytest.mark.parametrize(
    ("headers", "cells", "hours"),
    [
        ("request_time,pickup_time", "2024-03-13 16:00,2024-03-14 09:00", {"request_s": -8, "earliest_pickup_s": 9}),
        (
            "Booking date,Booking time,Pickup date,Pickup time",
            "2024-03-13,16:00,2024-03-14,09:00",
            {"request_s": -8, "earliest_pickup_s": 9},
        ),
        ("request_date,request_time,arrive_by", "2024-03-14,8:00,9:00", {"request_s": 8, "latest_arrival_s": 9}),
        ("tripdate,picktime", "2024-03-14,07:30", {"request_s": 7.5}),
        (
            "date,earliest_arrival,appointment time",
            "2024-03-14,8:00,9:00",
            {"earliest_arrival_s": 8, "latest_arrival_s": 9},
        ),
    ],
)
def test_the_times_of_a_booking(tmp_path, headers, cells, hours):
    times = {name: MARCH_14 + 3_600 * hour for name, hour in hours.items()}
    assert read(tmp_path, with_columns(headers, cells)).rows == [Trip(id="1", **times, **TRIP)]


def test_a_pickup_long_before_its_request_cannot_be_what_is_meant(tmp_path):
    with pytest.warns(StreetrouteWarning, match="row 2: pickup_time is hours before the request"):
        read(tmp_path, with_columns("request_time,pickup_time", "16:00,09:00"))


def test_a_generated_table_says_so(tmp_path):
    assert read(tmp_path, with_columns("generated_from", "land use", "land use")).generated_from == "land use"
    assert read(tmp_path, with_columns("generated_from", "land use", "")).generated_from == ""
    assert not read(tmp_path, with_columns("id,request_time", "g1,0", "g2,5")).generated_from
