from dataclasses import replace

import pytest

from extraction.core.sweep import Device
from extraction.lots.device import Failure, die_position
from extraction.lots.statistics import lot_statistics
from extraction.lots.wafers import colour_range_db, die_pitch, wafer_maps
from tests.extraction.lots.devices import device


def at(x, y, wafer="1"):
    return {"wafer": wafer, "die_x": str(x), "die_y": str(y)}


def maps(devices):
    lot = lot_statistics(devices)
    return wafer_maps(lot, lot.families[0])


@pytest.mark.parametrize(
    ("info", "position"),
    [
        (at(3, -2), (3, -2)),
        ({"die": "3,-2"}, (3, -2)),
        ({"die": "(3; -2)"}, (3, -2)),
        ({"die": "X03Y-2"}, (3, -2)),
        ({"die": "17"}, None),
        ({"die_x": "1"}, None),
        (at("nan", 1), None),
        (at("1e308", 1), None),
        (at("B", 1), None),
    ],
)
def test_coordinates(info, position):
    assert die_position(info) == position


def test_a_die_is_the_mean_of_its_devices_each_against_its_own_size():
    small = [device(db, area=1, info=at(x, 0)) for x, db in enumerate((-1, 0, 1))]
    large = [device(db - 10, area=10, info=at(x, 0)) for x, db in enumerate((-3, 0, 3))]
    (wafer,) = maps([*small, *large, Failure("f", "no noise", at(3, 0)), device(area=5)])
    assert [die.deviation_db for die in wafer.dies] == pytest.approx([-2, 0, 2, None], abs=1e-9)
    assert wafer.dies[3].failures


def test_a_failure_shows_only_among_its_own_type_and_temperature():
    def at_kelvin(kelvin):
        one = device(info=at(0, 0))
        return replace(one, settings={**one.settings, "temperature": kelvin})

    cold, hot = at_kelvin(298), at_kelvin(358)
    failures = [
        Failure("hot", "", at(1, 0), hot.device, 357),
        Failure("unread", "", at(2, 0)),
        Failure("a diode", "", at(3, 0), Device.DIODE, 298),
    ]
    lot = lot_statistics([cold, hot, *failures])
    crossed = [
        [one.path for die in wafer_maps(lot, family)[0].dies for one in die.failures]
        for family in lot.families
    ]
    assert crossed == [["unread"], ["hot", "unread"]]


def test_wafers_come_in_order_with_their_own_offsets():
    wafers = maps(
        [device(db, info=at(x, 0, w)) for w, db in (("10", 1), ("2", -1)) for x in (0, 1)]
    )
    assert [wafer.title for wafer in wafers] == ["Wafer 2", "Wafer 10"]
    assert [wafer.deviations_db.mean.value for wafer in wafers] == pytest.approx([-1, 1])


def test_an_outlier_does_not_wash_out_the_colours():
    levels = (-0.9, -0.4, 0, 0.4, 0.9, 30)
    assert colour_range_db(maps([device(db, info=at(x, 0)) for x, db in enumerate(levels)])) == 1


def test_the_pitch_of_stage_positions_ignores_their_jitter():
    assert die_pitch([0, 1, 5000, 5002, 15000]) == pytest.approx(5000, rel=1e-3)
