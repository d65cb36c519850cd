from dataclasses import replace

import numpy as np

from appliance.capture import retakes
from appliance.result import Reading
from appliance.schema import Field, Findings, Reason
from appliance.vision.types import Box, FlatCard, Page


def reading(side="front", signature=None, source="print", **values):
    """A value that ends in ? is in doubt."""
    fields = {
        key: Field(value.rstrip("?"), 0.9, "check" if value.endswith("?") else "read", source)
        for key, value in values.items()
    }
    return Reading("", "read", findings=Findings("fayda", side, fields, signature))


def test_another_picture_is_tried_only_while_there_is_doubt_and_progress():
    sure, one_doubt = reading(sex="F", full_name="Almaz"), reading(sex="F", full_name="Almaz?")
    two_doubts = reading(sex="F?", full_name="Almaz?")
    assert not retakes.worth_another([sure])
    assert retakes.worth_another([one_doubt])
    assert retakes.worth_another([two_doubts, one_doubt])
    assert not retakes.worth_another([one_doubt, one_doubt])


def test_a_signature_that_cannot_be_verified_is_no_reason_for_another_picture():
    assert not retakes.worth_another([reading(signature="unknown_issuer", source="qr", full_name="Almaz?")])


def test_the_reading_with_most_sure_fields_is_chosen():
    place, best = retakes.choose([reading(sex="F", full_name="Alniaz?"), reading(sex="F", full_name="Almaz")])
    assert (place, best.fields["full_name"].value, best.fields["full_name"].status) == (1, "Almaz", "read")


def test_a_value_that_two_pictures_are_differently_sure_of_is_flagged():
    _, best = retakes.choose([reading(sex="F?", id_number="1234"), reading(sex="F", id_number="1284")])
    field = best.fields["id_number"]
    assert (field.status, field.reason, field.alternatives) == ("check", Reason.READINGS_DISAGREE, ("1234",))
    assert best.fields["sex"].status == "read"


def lying_at(left, **values):
    card = FlatCard(np.zeros((8, 8, 3), np.uint8), Box(left, 0, left + 100, 60).corners())
    return replace(reading(**values), page=Page(card, ()))


def test_two_peoples_cards_are_weighed_apart_whichever_each_picture_lists_first():
    first = replace(lying_at(0, full_name="Almaz", sex="F?"), others=(lying_at(200, full_name="Abebe?", sex="M"),))
    second = replace(lying_at(200, full_name="Abebe", sex="M"), others=(lying_at(0, full_name="Almaz?", sex="F"),))
    _, best = retakes.choose([first, second])
    found = [
        {key: (field.value, field.status != "check") for key, field in one.fields.items()} for one in best.documents
    ]
    assert found == [
        {"full_name": ("Abebe", True), "sex": ("M", True)},
        {"full_name": ("Almaz", True), "sex": ("F", True)},
    ]


def test_a_second_document_counts_for_another_picture_and_is_no_repeat():
    alone = reading(full_name="Almaz", id_number="12345")
    both = replace(alone, others=(reading("back", region="Amhra?"),))
    assert (retakes.worth_another([both]), retakes.same_side(both, alone)) == (True, False)


def test_only_the_same_side_of_the_same_card_counts_as_a_repeat():
    almaz = {"full_name": "Almaz", "sex": "F", "nationality": "ETH", "region": "Amhara", "id_number": "1"}
    assert retakes.same_side(reading(**almaz), reading(**almaz | {"full_name": "Alniaz?"}))
    assert not retakes.same_side(reading(**almaz), reading("back", **almaz))
    assert not retakes.same_side(reading(**almaz), reading(**almaz | {"id_number": "2"}))
    assert not retakes.same_side(reading(), reading())
    del almaz["id_number"]
    assert not retakes.same_side(reading(**almaz), reading(**almaz | {"full_name": "Hanna"}))
