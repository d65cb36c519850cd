"""What the pages call the keys that the other parts use."""

from appliance import schema
from appliance.counter.languages import N_

FIELDS = {spec.key: spec.caption for spec in sorted(schema.FIELDS.values(), key=lambda spec: spec.shown)}
# Asked at the counter, not printed on the card.
ANSWERS = {
    "service_number": N_("Number of the new SIM"),
    "guardian_name": N_("Guardian’s name"),
    "guardian_id_number": N_("Guardian’s ID number"),
    "guardian_phone": N_("Guardian’s phone"),
}
LABELS = FIELDS | ANSWERS
SEXES = {"F": N_("Female"), "M": N_("Male")}
SIDES = {"front": N_("Front"), "back": N_("Back")}
CARD_TYPES = {
    "fayda": N_("Fayda ID"),
    "addis_resident": N_("Addis Ababa resident card"),
    "mrz": N_("Passport or travel card"),
    "vn_cmnd": N_("Vietnamese ID"),
    "unknown": N_("Other card"),
    "manual": N_("Typed by hand"),
}
ORIGINS = {
    "qr": N_("From the QR code"),
    "barcode": N_("From the barcode"),
    "mrz": N_("From the machine-readable lines"),
}
STATES = {"draft": N_("Draft"), "confirmed": N_("Not sent yet"), "synced": N_("Sent"), "erased": N_("Erased")}
ROLES = {"clerk": N_("Clerk"), "supervisor": N_("Supervisor")}
FAULTS = {
    "blur": N_("Blurred"),
    "glare": N_("Glare"),
    "dark": N_("Dark"),
    "too_small": N_("Too small"),
    "cut_off": N_("Cut off"),
}
WARNINGS = {
    "expired": N_("This card has expired. Ask for a valid one."),
    "under_18": N_("The customer is under 18. A guardian must be present and give their own details."),
    "bad_signature": N_("The signature in the QR code is not valid. The card may be forged: call the supervisor."),
    "already_registered": N_("This ID is already registered here:"),
}
STRAYS = {
    "no_card": N_("No card was found in the picture."),
    "other_person": N_("This side belongs to another person’s card."),
    "kept_apart": N_("The pictures are of different cards. Each has its own draft."),
    "unreadable": N_("This file cannot be read as a picture."),
    "not_saved": N_("The card was read but could not be saved. Call the supervisor."),
}
SYNC_PROBLEMS = {
    "offline": N_("Headquarters cannot be reached. The kiosk will keep trying."),
    "not_headquarters": N_("The network answered, but not headquarters. Check the data package."),
    "busy": N_("Headquarters is busy. The kiosk will keep trying."),
    "revoked": N_("Headquarters has blocked this kiosk. Call them."),
    "refused": N_("Headquarters refused what was sent. Call them."),
    "attention": N_("Something needs a supervisor’s attention."),
    "stick": N_("The stick could not be written. Try another one."),
}
LEVELS = {"ok": N_("Good"), "warn": N_("Needs care"), "fail": N_("Fault"), "unknown": N_("Not known")}
ACTIONS = {
    "create": N_("Started a record"),
    "edit": N_("Edited"),
    "confirm": N_("Confirmed"),
    "discard": N_("Discarded a draft"),
    "erase": N_("Erased"),
    "view": N_("Viewed"),
    "search": N_("Searched the records"),
    "export": N_("Exported"),
    "sign_in": N_("Signed in"),
    "sign_in_failed": N_("Wrong PIN"),
    "operator": N_("Changed staff"),
    "set_time": N_("Set the clock"),
    "network": N_("Changed the network"),
    "send": N_("Sent"),
    "backup": N_("Backed up"),
    "restore": N_("Restored a backup"),
    "retention": N_("Cleared old data"),
    "new_stream": N_("Noticed a copy or a restore"),
    "settings": N_("Took settings from headquarters"),
    "enrol": N_("Joined headquarters"),
    "teach": N_("Changed card types"),
}
