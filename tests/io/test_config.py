"""TOML and JSON as people save them, and the wording of what is wrong in them."""

import pytest

from streetroute import InputError
from streetroute.io.files import read_json
from streetroute.io.settings_file import read_settings
from tests.io.sheets import save

CONFIG = 'vehicles = 3\nmax-walk = 250\nsince = 08:15:00\n\n[column]\nid = "Lähtö"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_config_from_any_editor(tmp_path, encoding, line_end):
    found = read_settings({}, save(tmp_path, CONFIG.replace("\n", line_end).encode(encoding), "run.toml"))
    assert (found.vehicles, found.max_walk, found.since, found.column) == (3, 250, "08:15:00", {"id": "Lähtö"})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("max_wlak = 1", "unknown key 'max_wlak'; the nearest known one is 'max_walk'"),
        ("max_walk = 5001", "max_walk: input should be less than or equal to 5000, not 5001"),
        ("max_walk = nan", "max_walk: input should be a finite number"),
        ('depot = [24.9, "north"]', r"depot\[1\]: input should be a valid number"),
        ("\nsolver = search", "not valid TOML: .*line 2"),
        ('fleet = "C:\\data\\fleet.csv"', "not valid TOML: .*put a Windows path in single quotes"),
    ],
)
def test_a_fault_in_a_config(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"run\.toml: {cause}"):
        read_settings({}, save(tmp_path, content, "run.toml"))


def test_a_repeated_key_in_json_is_not_silently_dropped(tmp_path):
    with pytest.raises(InputError, match="the key 'b' appears twice"):
        read_json(save(tmp_path, '{"b": 1, "a": 2, "b": 3}'))
