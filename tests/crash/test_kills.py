import pytest

from tests.crash.kills import survive


def test_nothing_is_lost_or_repeated_over_kills(tmp_path):
    assert survive(0, 3, tmp_path, mosquitto=False)["fills"]


@pytest.mark.system
def test_nor_on_mqtt_with_the_wall_clock_and_synced_commits(tmp_path):
    assert survive(3, 3, tmp_path, mosquitto=True)["fills"]
