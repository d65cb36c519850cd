"""Brings confirmed records to headquarters, by a link or on a stick, and takes its receipts."""

from appliance.sync.joining import enrol
from appliance.sync.service import SyncService
from appliance.sync.status import SyncStatus, sync_status
from appliance.sync.stick import find_sticks

__all__ = ["SyncService", "SyncStatus", "enrol", "find_sticks", "sync_status"]
