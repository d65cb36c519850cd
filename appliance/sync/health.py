"""What a kiosk tells headquarters of how it is doing."""

from datetime import timedelta

from appliance.device.health import read_health
from appliance.records import Store
from appliance.records.record import write_time

# A registration should have reached headquarters by then.
OVERDUE_AFTER = timedelta(hours=72)


def health_of(store: Store) -> dict[str, float | bool | None]:
    board, clock = read_health(), store.clock.status()
    overdue = store.database.value(
        """SELECT count(DISTINCT id) FROM outbox CROSS JOIN records ON id = record_id
        WHERE receipt_round IS NULL AND confirmed_at < ?""",
        [write_time(clock.now - OVERDUE_AFTER)],
    )
    return {
        "clock_in_doubt": clock.in_doubt,
        "celsius": board.celsius,
        "under_voltage": board.under_voltage,
        "overdue": overdue,
    }
