from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from appliance.records import clock
from appliance.records.errors import BadValueError, LockedOutError, WrongPinError, WrongStateError
from appliance.records.retention import apply_retention

NOON = datetime(2027, 3, 1, 12, tzinfo=UTC)
DAY = 86400


class Board:
    """Stands in for the operating system's clocks."""

    def __init__(self):
        self.state = clock.Machine(NOON.timestamp(), 50.0, "first")

    def run(self, seconds):
        self.change(time=self.state.time + seconds, uptime=self.state.uptime + seconds)

    def change(self, **values):
        self.state = replace(self.state, **values)

    def reboot(self, time):
        self.change(time=time, uptime=30.0, boot=self.state.boot + "+")


@pytest.fixture
def board(store):
    board = Board()
    store.clock.machine = lambda: board.state
    store.clock.stamp()
    return board


def test_a_clock_that_keeps_time_is_believed(store, board, register):
    board.reboot(NOON.timestamp() + 3 * DAY)
    record = register()
    assert (record.confirmed_at, record.time_in_doubt) == (NOON + timedelta(days=3), False)


def test_a_clock_reset_to_1970_is_doubted_until_it_is_set(store, board, register):
    board.reboot(30.0)
    record = register()
    assert record.time_in_doubt and NOON <= record.confirmed_at < NOON + timedelta(minutes=1)
    store.clock.set(datetime(2027, 3, 5, 11), by="Almaz")
    board.run(60)
    assert store.clock.status() == clock.ClockStatus(datetime(2027, 3, 5, 8, 1, tzinfo=UTC), False, "supervisor", "")
    assert not register().time_in_doubt
    assert store.get(record.id).time_in_doubt
    board.reboot(30.0)
    assert store.clock.status().in_doubt


@pytest.mark.parametrize("jump", [-10 * DAY, 4000 * DAY])
def test_a_jump_while_running_is_not_followed(store, board, jump):
    board.change(time=NOON.timestamp() + jump)
    assert (store.clock.now(), store.clock.status().reason) == (NOON, clock.JUMPED)
    board.change(time=NOON.timestamp() + DAY, network_time=True)
    assert (store.clock.now(), store.clock.status().in_doubt) == (NOON + timedelta(days=1), False)


def test_a_board_without_a_clock_doubts_after_every_boot(store, board):
    board.change(keeps_time=False)
    board.reboot(NOON.timestamp() + 5)
    assert store.clock.status().reason == clock.NO_CLOCK


def test_a_time_from_a_stick_only_moves_the_clock_forward(store, board):
    store.clock.not_before(NOON - timedelta(days=2))
    assert (store.clock.now(), store.clock.status().in_doubt) == (NOON, False)
    store.clock.not_before(NOON + timedelta(days=2))
    assert (store.clock.now(), store.clock.status().in_doubt) == (NOON + timedelta(days=2), True)


def test_an_impossible_time_is_refused(store):
    with pytest.raises(BadValueError):
        store.clock.set(datetime(2019, 1, 1), by="Almaz")


def test_today_turns_at_midnight_in_ethiopia(store, board, register):
    register()
    board.run(9 * 3600 - 1)
    assert store.counts().today == 1
    board.run(1)
    assert store.counts().today == 0


def test_retention_takes_only_what_has_a_receipt(store, board, register, reading):
    sent, unsent = register(reading()), register(reading())
    store.outbox.receipt(store.outbox.pending()[0])
    board.run(29 * DAY)
    assert apply_retention(store) == (0, 0)
    board.run(2 * DAY)
    assert apply_retention(store) == (1, 0)
    assert (store.get(sent.id).pictures, store.get(sent.id).fields) == ((), sent.fields)
    board.reboot(board.state.time + 3000 * DAY)
    assert apply_retention(store) == (0, 0)
    store.clock.set(NOON + timedelta(days=366), by="Almaz")
    assert apply_retention(store) == (0, 1)
    assert store.search("Tsehay") == [unsent]


def test_wrong_pins_lock_out_for_longer_each_time(store, board):
    store.operators.add_first("Almaz", "4821")
    for _ in range(4):
        with pytest.raises(WrongPinError):
            store.operators.sign_in("Almaz", "0000")
    for wait in (60, 120):
        for pin in ("0000", "4821"):
            with pytest.raises(LockedOutError) as refusal:
                store.operators.sign_in("Almaz", pin)
            assert refusal.value.seconds == wait
        board.run(wait)
    assert store.operators.sign_in(" almaz", "4821").role == "supervisor"
    assert [entry.action for entry in store.audit.entries(limit=2)] == ["sign_in", "sign_in_failed"]


def test_rules_for_operators(store):
    operators = store.operators
    operators.add_first("Almaz", "4821")
    with pytest.raises(WrongStateError):
        operators.add_first("Bekele", "1234")
    for name, pin in (("ALMAZ", "1234"), (" ", "1234"), ("Bekele", "123"), ("Bekele", "abcd")):
        with pytest.raises(BadValueError):
            operators.add(name, pin, by="Almaz")
    with pytest.raises(BadValueError, match="last supervisor"):
        operators.set_active("Almaz", False, by="Almaz")
    operators.add("በቀለ", "1234", by="Almaz")
    operators.set_active("በቀለ", False, by="Almaz")
    with pytest.raises(WrongPinError):
        operators.sign_in("በቀለ", "1234")
