"""What the pages call the keys that the other parts use."""

from appliance import schema
from appliance.counter.languages import N_

FIELDS = {spec.key: spec.caption for spec in sorted(schema.FIELDS.values(), key=lambda spec: spec.shown)}
# Asked at the counter, not printed on the card.
ANSWERS = {
    "service_number": N_("Number of the new SIM"),
    "iccid": N_("SIM’s ICCID"),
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
    "eu_licence": N_("European driving licence"),
    "us_licence": N_("US driving licence"),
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
    "photocopy": N_("Photocopy"),
    "screen": N_("Screen"),
    "mirrored": N_("Mirrored"),
}
DOCUMENT_KINDS = {
    "national_id": N_("National ID"),
    "resident_id": N_("Resident or kebele card"),
    "passport": N_("Passport"),
    "driving_licence": N_("Driving licence"),
    "other": N_("Other document"),
}
PRIVACY = N_(
    "The operator keeps these details and your pictures to register your SIM, as the law demands, and reports them to "
    "the regulator. They are kept until three months after your number ends. You may ask here to see or correct them, "
    "to withdraw your consent, or to be erased."
)
# Whose card the counter is waiting for, or is showing.
PURPOSES = {
    "again": N_("Another SIM: the customer’s card"),
    "replacement": N_("Replacement SIM: the subscriber’s card"),
    "cancel": N_("Cancelling a number: the subscriber’s card"),
    "release": N_("Transfer: the present subscriber’s card"),
    "transfer": N_("Transfer: the new subscriber’s card"),
    "guardian": N_("The guardian’s card"),
}
NUMBER_STATUSES = {
    "cancelled": N_("Number cancelled"),
    "transferred": N_("Number transferred"),
    "replaced": N_("Moved to a replacement SIM"),
}
NOTICES = {
    "approved": N_("Headquarters approved this record."),
    "rejected": N_("Headquarters rejected this record."),
    "returned": N_("Headquarters sent this record back. Correct it with Edit."),
    "activated": N_("The number has been activated."),
    "refused": N_("The number could not be activated."),
    "deactivated": N_("The number has been deactivated."),
    "corrected": N_("Headquarters corrected this record."),
    "conflict": N_("This record was changed here and elsewhere at once. Check it."),
}
STRAYS = {
    "no_card": N_("No card was found in the picture."),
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
    "stock": N_("Loaded a stock list"),
    "shop": N_("Changed the shop’s details"),
    "teach": N_("Changed card types"),
}
