import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streetroute
from streetroute import InputError
from tests.drawn_maps import grid, lonlat
from tests.streets.probes import at_kmh, route, seconds, window

SAMPLE = Path(__file__).parents[1] / "samples" / "network-1.streets"


def sample_map():
    """The map that the sample of format 1 was saved from."""
    city = grid(3, 3, block=90)
    city.tag((0, 90), (90, 90), oneway="yes")
    city.way((0, 0), (90, 90), highway="footway")
    city.restrict("no_left_turn", (0, 90), (90, 90), (90, 180))
    return city


def changed(folder, name, change):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(folder / "changed.streets", "w") as new:
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == name else old.read(entry))
    return folder / "changed.streets"


def test_a_file_of_format_1_still_loads():
    network = streetroute.load_network(SAMPLE)
    assert (network.info.restrictions, network.stop_count) == (1, 23)
    assert seconds(network, (0, 90), (180, 90)) == pytest.approx(at_kmh(180), abs=3)
    assert route(network, (90, 90), (0, 90)).length == pytest.approx(270, abs=0.1)
    assert window(network, (0, 0), 130) == {(0, 0): 0, (90, 0): 90, (0, 90): 90, (90, 90): 127.3}


def test_a_file_of_format_2_still_loads():
    """The same map, with a name for each street and the traffic of a city."""
    network, ends = streetroute.load_network(SAMPLE.with_name("network-2.streets")), [lonlat(0, 90), lonlat(180, 90)]
    night, noon = (network.matrix(ends, at=f"2025-03-14T{hour}:00")[0, 1] for hour in ("04", "12"))
    assert at_kmh(180) < night < noon
    assert all(network.stop_name(stop).startswith("High Street") for stop in network.kerbs.vertex)
    free = streetroute.load_network(SAMPLE.with_name("network-2.streets"), traffic="none")
    assert seconds(free, (0, 90), (180, 90)) == pytest.approx(at_kmh(180), abs=3)


def test_a_round_trip_keeps_everything(helsinki, tmp_path):
    helsinki.save(tmp_path / "a.streets")
    loaded, points = streetroute.load_network(tmp_path / "a.streets"), helsinki.kerb_points[::9] + 1e-4
    assert loaded.info == helsinki.info
    np.testing.assert_array_equal(loaded.matrix(points), helsinki.matrix(points))
    loaded.save(str(tmp_path / "b"))
    assert (tmp_path / "b").read_bytes() == (tmp_path / "a.streets").read_bytes()


def test_the_header_can_be_read_without_streetroute(tmp_path):
    sample_map().network(tmp_path).save(tmp_path / "city.streets")
    with zipfile.ZipFile(tmp_path / "city.streets") as archive:
        header = json.loads(archive.read("streetroute-network.json"))
    assert header.items() >= {"format": 2, "source": "map.osm", "date": "unknown", "profile": "car"}.items()
    assert "OpenStreetMap contributors" in header["credit"]


def test_a_saved_network_takes_a_new_speed_factor_but_no_new_profile(services, tmp_path):
    points = [lonlat(0, 0), lonlat(180, 90), lonlat(90, 180)]
    sample_map().network(tmp_path, speed_factor=0.5).save(path := tmp_path / "slow.streets")
    assert streetroute.load_network(path).info.speed_factor == 0.5
    expected = sample_map().network(tmp_path, speed_factor=0.8).matrix(points)
    np.testing.assert_array_equal(streetroute.load_network(path, speed_factor=0.8).matrix(points), expected)
    with pytest.raises(InputError, match="built with the profile car; import it again"):
        streetroute.load_network(path, profile="bus")
    with pytest.raises(InputError, match="only an OSM file can be clipped"):
        services.import_network(path, bbox=(10, 50, 11, 51))


def test_saving_replaces_only_a_saved_network(tmp_path):
    network = sample_map().network(tmp_path)
    network.save(tmp_path / "city.streets")
    network.save(tmp_path / "city.streets")
    with pytest.raises(InputError, match="not written by streetroute"):
        network.save(tmp_path / "map.osm")


@given(share=st.floats(0.001, 0.999))
def test_a_cut_off_file(tmp_path, share):
    content = SAMPLE.read_bytes()
    (tmp_path / "cut.streets").write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=r"cut\.streets: this saved network is cut off or damaged"):
        streetroute.load_network(tmp_path / "cut.streets")


@given(share=st.floats(0.001, 0.999), bit=st.integers(0, 7))
def test_a_flipped_bit_is_noticed_or_harmless(tmp_path, share, bit):
    content, points = bytearray(SAMPLE.read_bytes()), [lonlat(0, 0), lonlat(180, 90)]
    content[int(share * len(content))] ^= 1 << bit
    (tmp_path / "flipped.streets").write_bytes(content)
    try:
        network = streetroute.load_network(tmp_path / "flipped.streets")
    except InputError as error:
        assert "flipped.streets" in str(error)
    else:
        np.testing.assert_array_equal(network.matrix(points), streetroute.load_network(SAMPLE).matrix(points))


def test_a_foreign_zip(tmp_path):
    np.savez(tmp_path / "times.npz", np.eye(2))
    with pytest.raises(InputError, match="a zip file, but not a saved streetroute network"):
        streetroute.load_network(tmp_path / "times.npz")


def test_a_newer_format(tmp_path):
    path = changed(tmp_path, "streetroute-network.json", lambda text: text.replace(b'"format": 1', b'"format": 3'))
    with pytest.raises(InputError, match=r"format 3 is newer than this version reads \(2\); upgrade"):
        streetroute.load_network(path)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("hierarchy/other", lambda array: array + 10**6),
        ("hierarchy/other", lambda array: array.astype(float)),
        ("footways/other", lambda array: -array),
        ("footways/points", lambda array: array[:, :1]),
        ("footways/starts", np.ravel),
        ("graph/piece", lambda array: array[:-1]),
        ("graph/piece", lambda array: array.astype(object)),
    ],
)
def test_arrays_that_do_not_fit_or_are_pickled(tmp_path, name, change):
    def rewrite(content):
        np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(content))), allow_pickle=True)
        return buffer.getvalue()

    with pytest.raises(InputError, match="damaged"):
        streetroute.load_network(changed(tmp_path, f"{name}.npy", rewrite))
