"""Timed trips in, a network whose traffic fits them out."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from streetroute.demand.trips.demand import input_files
from streetroute.io.output import check_file, write_file
from streetroute.io.settings_file import read_settings
from streetroute.io.timed_trips import read_timed_trips
from streetroute.maps.calibrating import fitted, place_trips
from streetroute.maps.choose_traffic import with_named_traffic
from streetroute.maps.network import Network
from streetroute.maps.network_file import is_network, write_network
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError, warn
from streetroute.model.paths import FileName
from streetroute.model.progress import Progress, quiet
from streetroute.model.settings import CalibrationSettings, Settings, require_known
from streetroute.results.accuracy import Accuracy, Trial
from streetroute.results.pages.calibration_page import calibration_page, is_calibration_page, left_out_in_words
from streetroute.streets.traffic.calibration import Paths, expected_seconds, piece_features, quickest_paths
from streetroute.streets.traffic.week import WEEK_HOURS

LEAST_TRIPS = 100
_MOST_HELD_BACK = 5_000


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` gives.

    Attributes:
        network: The network, with the traffic that fits all usable trips.
        trips: How many trips were used.
        left_out: How many rows were not, by their cause.
    """

    network: Network
    trips: int
    left_out: dict[str, int]
    trial: Trial
    trips_by_hour: np.ndarray
    inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        before, after = (self.accuracy[name].error for name in ("before", "calibrated"))
        return f"<Calibration on {self.trips:,} trips: median error {before:.0%} before, {after:.0%} after>"

    @property
    def accuracy(self) -> dict[str, Accuracy]:
        """The `error` and `bias` of "before", "typical", "city" and "calibrated", on trips held back from a fit."""
        return self.trial.accuracy

    def save(self, path: FileName) -> Path:
        """Write the network, and beside it a page about the fit.

        Args:
            path: The network's file. The page is named after it, with the ending -calibration.html.

        Returns:
            The page's path.
        """
        page_path = check_outputs(Path(path), self.inputs)
        page = calibration_page(self.network.info, self.trial, self.trips_by_hour, self.left_out)
        write_network(self.network, Path(path), self.inputs)
        write_file(page_path, page, is_ours=is_calibration_page, inputs=self.inputs)
        return page_path


def check_outputs(path: Path, inputs: tuple[Path, ...]) -> Path:
    """The path of the page that goes with a network, if both may be written."""
    check_file(path, is_network, inputs)
    page_path = path.with_name(f"{path.stem}-calibration.html")
    check_file(page_path, is_calibration_page, inputs)
    return page_path


def calibrate(
    network: Network | FileName,
    trips: Any,
    *,
    config: FileName | None = None,
    progress: Progress = quiet,
    **settings: Any,
) -> Calibration:
    """Fit a network's traffic to timed trips. The fit replaces any traffic and speed factor.

    Args:
        network: A Network, or a name or path as for `load_network`.
        trips: A file or a DataFrame of at least 100 trips, each with its two ends, a `start_time`, and an `end_time`,
            `duration_s` or `duration_min`.
        config: A TOML file of settings. Keywords overrule it.
        progress: Called with a line of text at each step.
        **settings: `profile`, `driving_side` and `private_roads` for building the network; `column`, `encoding`,
            `date_order` and `time_unit` for reading the trips; and the `seed` that draws the trips to hold back.

    Raises:
        InputError: The table cannot be read, or too few of its trips are usable.
    """
    require_known(settings, CalibrationSettings)
    return calibrate_with(network, trips, read_settings(settings, config), progress, config)


def calibrate_with(network: Any, source: Any, settings: Settings, progress: Progress, config: Any) -> Calibration:
    progress("Reading the trips")
    table = read_timed_trips(source, settings)
    before = open_network(network, settings, progress)
    progress("Putting the trips on the map")
    trips, left_out = place_trips(before, table, np.random.default_rng(settings.seed))
    if (count := len(trips.kerbs)) < LEAST_TRIPS:
        causes = f" {left_out_in_words(left_out)}" if left_out else ""
        raise InputError(
            f"{table.source}: calibration needs at least {LEAST_TRIPS} usable trips, and there are {count}.{causes}"
        )
    if before.info.speed_factor != 1:
        warn(f"the speed factor of {before.info.speed_factor:g} is set to 1, since the trips show the real speeds")
    if table.clock.kind != "date":
        warn(f"{table.source}: the trips have no date, so they count as those of weekdays")
    progress("Finding their paths")
    typical = with_named_traffic(before, "typical", 1.0)
    paths = quickest_paths(typical, trips.kerbs)
    features = piece_features(typical)
    held, rest = np.split(np.arange(count), [min(count // 5, _MOST_HELD_BACK)])
    progress(f"Fitting, with {len(held):,} trips held back")
    tried = fitted(typical, features, trips.some(rest), paths.some(rest))
    progress("Fitting all the trips")
    final = fitted(typical, features, trips, paths)
    networks = {
        "before": before,
        "typical": typical,
        "city": with_named_traffic(before, "city", 1.0),
        "calibrated": tried,
    }
    trial = Trial(
        trips.real_s[held],
        {name: expected_seconds(each, trips.some(held)) for name, each in networks.items()},
        {name: _curve(each, paths) for name, each in (("typical", typical), ("calibrated", final))},
    )
    by_hour = np.bincount(trips.hour, minlength=WEEK_HOURS)
    return Calibration(final, count, left_out, trial, by_hour, input_files(network, source, settings, config))


def _curve(network: Network, paths: Paths) -> np.ndarray:
    """How many times longer than in free flow these paths take in each hour of the week."""
    assert network.traffic is not None
    free_s = (paths.passes @ network.streets.seconds).sum() + paths.turn_s.sum()
    return network.traffic.hours * paths.seconds(network.traffic).sum() / free_s
