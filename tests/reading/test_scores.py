import shutil

import click
import pytest

from appliance.paths import MODELS
from tools.training.scores import Figure, score
from tools.training.ship import ship


def test_chance_differences_between_two_models_do_not_count():
    assert not Figure(105, 10_000).is_worse_than(Figure(100, 10_000))
    assert not Figure(0, 100).is_worse_than(Figure(20, 100))
    assert Figure(140, 10_000).is_worse_than(Figure(100, 10_000))


def test_the_text_model_reads_an_unmet_hand_and_tells_it_from_print():
    shares = {name: figure.errors / figure.trials for name, figure in score("idcard", 0.1).items()}
    # Floors for thirty lines, each judged without the rest of its card.
    assert shares["handwritten characters wrong"] < 0.2
    assert shares["handwritten lines taken for the other kind"] < 0.6
    assert shares["printed lines taken for the other kind"] < 0.03


def test_a_model_that_has_got_worse_is_not_shipped(tmp_path):
    shipped = shutil.copytree(MODELS, tmp_path / "shipped")
    good, spoilt = (MODELS / "layout.onnx").read_bytes(), tmp_path / "layout.onnx"
    # An early layer's weights are a field of 10,368 bytes; these three bytes say that length.
    start = good.index(b"J\x80\x51") + 3
    spoilt.write_bytes(good[:start] + bytes(10_368) + good[start + 10_368 :])
    with pytest.raises(click.ClickException, match=r"not shipped.*text recall"):
        ship(spoilt, 0.01, shipped)
    assert (shipped / "layout.onnx").read_bytes() == good
