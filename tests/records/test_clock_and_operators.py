from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from appliance.records import clock
from appliance.records.errors import BadValueError, LockedOutError, WrongPinError, WrongStateError
from appliance.records.retention import due, let_go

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


def test_a_time_from_a_stick_moves_a_doubtful_clock_forward(store, board):
    board.reboot(30.0)
    assert store.clock.compare(NOON.timestamp() - 2 * DAY, age=0) and store.clock.now() >= NOON
    assert store.clock.compare(NOON.timestamp() + 2 * DAY, age=0)
    assert (store.clock.now(), store.clock.status().in_doubt) == (NOON + timedelta(days=2), True)


@pytest.mark.parametrize("age", [None, 0])
@pytest.mark.parametrize("days", [730, -400])
def test_headquarters_does_not_overrule_a_sound_clock_but_puts_it_in_doubt(store, board, age, days):
    assert not store.clock.compare(NOON.timestamp() + days * DAY, age=age)
    assert (store.clock.now(), store.clock.status().reason) == (NOON, clock.DISAGREES)
    assert store.clock.compare(NOON.timestamp(), age=age) and not store.clock.status().in_doubt


@pytest.mark.parametrize("age", [None, 0])
def test_headquarters_mends_a_date_that_was_typed_in_the_wrong_calendar(store, board, age):
    store.clock.set(NOON + timedelta(days=2810), by="Almaz")
    assert store.clock.compare(NOON.timestamp(), age=age) and store.clock.now() == NOON


def test_a_real_time_clock_without_its_battery_is_not_believed(tmp_path):
    rtc = tmp_path / "since_epoch"
    assert not clock.rtc_keeps_time(rtc, NOON.timestamp())
    for seconds, keeps_time in ((41, False), (NOON.timestamp() - 2, True)):
        rtc.write_text(f"{int(seconds)}\n")
        assert clock.rtc_keeps_time(rtc, NOON.timestamp()) == keeps_time


def test_a_correction_outlasts_restarts_until_the_system_clock_is_set(store, board):
    store.clock.set(right := NOON + timedelta(days=200), by="Almaz")
    for day in (1, 2):
        board.reboot(NOON.timestamp() + day * DAY)
        assert (store.clock.stamp().now, store.clock.status().in_doubt) == (right + timedelta(days=day), False)
    board.reboot(right.timestamp() + 3 * DAY)
    assert store.clock.status().in_doubt


def test_the_count_is_of_time_switched_on_whatever_the_date(store, board):
    start = store.clock.counted()
    board.run(100)
    store.clock.set(NOON + timedelta(days=900), by="Almaz")
    store.clock.stamp()
    board.reboot(NOON.timestamp() + 5000 * DAY)
    store.clock.stamp()
    board.run(30)
    assert store.clock.counted() - start == pytest.approx(130)


def test_a_store_that_comes_to_another_device_does_not_count_how_long_that_has_been_on(store, board):
    start = store.clock.counted()
    board.change(boot="another's", uptime=40 * DAY)
    assert store.clock.counted() == pytest.approx(start)
    store.clock.stamp()
    board.run(100)
    assert store.clock.counted() - start == pytest.approx(100)


def test_an_impossible_time_is_refused(store):
    with pytest.raises(BadValueError):
        store.clock.set(datetime(2019, 1, 1), by="Almaz")


def test_today_turns_at_midnight_in_ethiopia(store, board, register):
    register()
    board.run(9 * 3600 - 1)
    assert store.counts().today == 1
    board.run(1)
    assert store.counts().today == 0


def test_retention_needs_the_count_and_headquarters_word_and_its_clock(store, board, register, reading):
    sent, unsent = register(reading()), register(reading())
    store.outbox.receipt(store.outbox.pending()[0])

    def vouched(days):
        return let_go(store, {sent.id: days * DAY, unsent.id: days * DAY})

    board.run(29 * DAY)
    assert (due(store, 9), vouched(3000)) == ([], (0, 0))
    board.run(2 * DAY)
    assert (due(store, 9), let_go(store, {}), vouched(29), vouched(31)) == ([sent.id], (0, 0), (0, 0), (1, 0))
    assert (store.get(sent.id).pictures, store.get(sent.id).fields) == ((), sent.fields)
    board.reboot(board.state.time + 3000 * DAY)
    store.clock.stamp()
    assert vouched(3000) == (0, 0)
    board.run(366 * DAY)
    assert vouched(3000) == (0, 1)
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
