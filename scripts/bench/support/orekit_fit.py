"""Orekit's batch least squares on TDOA, given the orbit and the cycle counts.

    orekit_fit.py FOLDER CASE...

FOLDER holds the Earth's orientation, a gravity field and sky.json. For each case it prints, as JSON, the CPU time of a
fit in a warm JVM and the RMS error of the orbit.
"""
import csv
import json
import os
import struct
import sys
import time
from itertools import groupby
from pathlib import Path

import numpy as np

os.environ.setdefault("JAVA_HOME", str(Path(sys.prefix, "lib/jvm")))
import orekit_jpype

orekit_jpype.initVM()
from java.io import File
from org.hipparchus.geometry.euclidean.threed import Vector3D
from org.hipparchus.linear import QRDecomposer
from org.hipparchus.optim.nonlinear.vector.leastsquares import GaussNewtonOptimizer
from org.orekit.bodies import CelestialBodyFactory, OneAxisEllipsoid
from org.orekit.data import DataContext, DirectoryCrawler
from org.orekit.estimation.leastsquares import BatchLSEstimator
from org.orekit.estimation.measurements import TDOA, GroundStation, ObservableSatellite
from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel, ThirdBodyAttraction
from org.orekit.forces.gravity.potential import GravityFieldFactory
from org.orekit.forces.radiation import IsotropicRadiationSingleCoefficient, SolarRadiationPressure
from org.orekit.frames import FramesFactory, TopocentricFrame
from org.orekit.orbits import CartesianOrbit, PositionAngleType
from org.orekit.propagation.conversion import DormandPrince853IntegratorBuilder, NumericalPropagatorBuilder
from org.orekit.time import AbsoluteDate, TimeScalesFactory
from org.orekit.utils import Constants, IERSConventions, PVCoordinates

LIGHT_MPS = Constants.SPEED_OF_LIGHT
ZENITH_DELAY_M = 2.4
TDOA_SIGMA_M = 5.0
GRAVITY_DEGREE = 8
CHEBYSHEV_TERMS = 14
AU_KM = 149_597_870.7
EARTH_OVER_MOON = 81.30056822
GM_AU3_PER_DAY2 = {"GMS": 2.9591220828e-4, "GMB": 8.9970113929e-10}


def write_leap_seconds(folder: Path) -> None:
    steps = [("1972 JAN", 2441317.5, 10), ("2012 JUL", 2456109.5, 35), ("2015 JUL", 2457204.5, 36), ("2017 JAN", 2457754.5, 37)]
    lines = [f" {month}  1 =JD {day}  TAI-UTC=  {leap}.0       S + (MJD - 41317.) X 0.0      S\n" for month, day, leap in steps]
    (folder / "tai-utc.dat").write_text("".join(lines))


def write_sun_and_moon(folder: Path) -> None:
    """Orekit's package has no data, so earshot's Sun and Moon are written in the layout of JPL's binary files."""
    days = json.loads((folder / "sky.json").read_text())
    planets = 12
    body_size = 3 * CHEBYSHEV_TERMS
    record_bytes = 8 * (2 + planets * body_size - CHEBYSHEV_TERMS + body_size)
    constants = {"AU": AU_KM, "EMRAT": EARTH_OVER_MOON, **GM_AU3_PER_DAY2}
    pointers = [struct.pack("<3i", 3 + k * body_size, CHEBYSHEV_TERMS, 1) for k in range(planets)]
    header = b"".join([
        b" " * 252,
        "".join(name.ljust(6) for name in constants).ljust(2400).encode(),
        struct.pack("<3di2d", days[0]["startJd"], days[-1]["startJd"] + 1, 1, len(constants), AU_KM, EARTH_OVER_MOON),
        *pointers,
        struct.pack("<i", 440),
        pointers[-1],
    ])
    records = [header, np.array(list(constants.values())).tobytes()]
    for day in days:
        bodies = np.zeros((planets, 3, CHEBYSHEV_TERMS))
        for index, name in (9, "moonM"), (10, "sunM"):
            samples_km = np.array([sample[name] for sample in day["samples"]]) / 1000
            bodies[index] = np.polynomial.chebyshev.chebfit(np.linspace(-1, 1, len(samples_km)), samples_km, CHEBYSHEV_TERMS - 1).T
        # This puts the Earth at the origin.
        bodies[2] = bodies[9] / (1 + EARTH_OVER_MOON)
        records.append(np.concatenate([[day["startJd"], day["startJd"] + 1], bodies.ravel()]).tobytes())
    (folder / "lnxp2000.440").write_bytes(b"".join(record.ljust(record_bytes, b"\0") for record in records))


def date_of(text: str) -> AbsoluteDate:
    return AbsoluteDate(text, TimeScalesFactory.getUTC())


def read_rows(path: Path) -> list[dict[str, str]]:
    with open(path) as file:
        return list(csv.DictReader(file))


class Case:
    """All that is done before the clock starts: cycle counts, station clocks, troposphere and the first orbit."""

    def __init__(self, folder: Path) -> None:
        self.truth = json.loads((folder / "truth.json").read_text())
        self.itrf = FramesFactory.getITRF(IERSConventions.IERS_2010, True)
        self.earth = OneAxisEllipsoid(Constants.WGS84_EARTH_EQUATORIAL_RADIUS, Constants.WGS84_EARTH_FLATTENING, self.itrf)
        self.start = self.true_orbit()
        self.stations = {row["station"]: self.station(row) for row in read_rows(folder / "stations.csv")}
        self.measurements = list(self.differences(read_rows(folder / "observations.csv")))

    def station(self, row: dict[str, str]) -> GroundStation:
        place = self.earth.transform(Vector3D(*(float(row[f"{axis}_m"]) for axis in "xyz")), self.itrf, self.start.getDate())
        return GroundStation(TopocentricFrame(self.earth, place, row["station"]))

    def true_orbit(self) -> CartesianOrbit:
        near = self.truth["track"][46:55]
        middle = date_of(near[4]["time"])
        hours = [date_of(point["time"]).durationFrom(middle) / 3600 for point in near]
        terms = np.polynomial.polynomial.polyfit(hours, [point["ecef_m"] for point in near], len(near) - 1)
        fixed = PVCoordinates(Vector3D(*terms[0]), Vector3D(*terms[1] / 3600))
        inertial = self.itrf.getTransformTo(FramesFactory.getGCRF(), middle).transformPVCoordinates(fixed)
        return CartesianOrbit(PVCoordinates(inertial.getPosition(), inertial.getVelocity()), FramesFactory.getGCRF(), middle, Constants.EGM96_EARTH_MU)

    def whole_range(self, row: dict[str, str], date: AbsoluteDate) -> tuple[float, float]:
        """At the true time of the tag, with its rate."""
        bias_s = float(row["clock_bias_s"])
        rate_mps = -LIGHT_MPS * (float(row["doppler_hz"]) / float(row["carrier_hz"]) + float(row["clock_drift"]))
        site = self.stations[row["station"]].getBaseFrame()
        position = self.start.shiftedBy(date.durationFrom(self.start.getDate())).getPosition()
        elevation_rad = site.getElevation(position, self.start.getFrame(), date)
        delay_m = ZENITH_DELAY_M / np.sqrt(0.002 + np.sin(elevation_rad) ** 2)
        return float(row["pseudorange_m"]) - (LIGHT_MPS - rate_mps) * bias_s - delay_m, rate_mps

    def differences(self, rows: list[dict[str, str]]):
        true_ranges_m = {epoch["time"]: epoch["range_m"] for epoch in self.truth["ranges"]}
        cycle_m = LIGHT_MPS * self.truth["ambiguity_s"]
        satellite = ObservableSatellite(0)
        usable = [row for row in rows if all(row.values()) and row["station"] in true_ranges_m.get(row["time"], {})]
        for tag, (first, *others) in groupby(usable, lambda row: row["time"]):
            date = date_of(tag)
            first_m, _ = self.whole_range(first, date)
            for other in others:
                other_m, rate_mps = self.whole_range(other, date)
                true_m = true_ranges_m[tag][first["station"]] - true_ranges_m[tag][other["station"]]
                difference_m = first_m - other_m - cycle_m * round((first_m - other_m - true_m) / cycle_m)
                # Orekit's TDOA is of one moment of emission, and the data's of one moment of reception.
                tdoa_s = difference_m / (LIGHT_MPS - rate_mps)
                yield TDOA(self.stations[first["station"]], self.stations[other["station"]], date, tdoa_s, TDOA_SIGMA_M / LIGHT_MPS, 1.0, satellite)

    def fit(self, gravity) -> dict[str, float]:
        started_s = time.process_time()
        builder = NumericalPropagatorBuilder(self.start, DormandPrince853IntegratorBuilder(1e-3, 1800.0, 0.1), PositionAngleType.TRUE, 1.0)
        sun = CelestialBodyFactory.getSun()
        sunlight = SolarRadiationPressure(sun, self.earth, IsotropicRadiationSingleCoefficient(20.0, 1.0))
        sunlight.getParameterDriver("reflection coefficient").setSelected(True)
        moon = CelestialBodyFactory.getMoon()
        for force in HolmesFeatherstoneAttractionModel(self.itrf, gravity), ThirdBodyAttraction(sun), ThirdBodyAttraction(moon), sunlight:
            builder.addForceModel(force)
        estimator = BatchLSEstimator(GaussNewtonOptimizer(QRDecomposer(1e-11), False), builder)
        estimator.setParametersConvergenceThreshold(0.1)
        estimator.setMaxIterations(20)
        estimator.setMaxEvaluations(20)
        for measurement in self.measurements:
            estimator.addMeasurement(measurement)
        propagator = estimator.estimate()[0]
        cpu_s = time.process_time() - started_s
        errors_m = [propagator.getPosition(date_of(point["time"]), self.itrf).distance(Vector3D(*point["ecef_m"])) for point in self.truth["track"]]
        return {"cpuS": cpu_s, "errorM": float(np.sqrt(np.mean(np.square(errors_m))))}


def main() -> None:
    folder, *case_folders = map(Path, sys.argv[1:])
    write_leap_seconds(folder)
    write_sun_and_moon(folder)
    DataContext.getDefault().getDataProvidersManager().addProvider(DirectoryCrawler(File(str(folder))))
    gravity = GravityFieldFactory.getNormalizedProvider(GRAVITY_DEGREE, GRAVITY_DEGREE)
    cases = [Case(case_folder) for case_folder in case_folders]
    for case in cases:
        case.fit(gravity)
    print(json.dumps([case.fit(gravity) for case in cases]))


if __name__ == "__main__":
    main()
