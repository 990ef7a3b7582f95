import pytest

from calibration.models.choice import choose_model, pretrained_models
from calibration.models.decoder import Decoder
from devices.errors import InputError
from devices.simulator.device import plain_device


def decoder_for(channels):
    return Decoder(choose_model("pretrained", channels), channels, 250)


@pytest.mark.parametrize(
    ("channels", "montage", "stand_in", "near_chance"),
    [
        (" ".join(plain_device(64, None, 0.1).columns), "10-20 caps", None, False),
        ("Fp1 Fp2 C3 C4 P7 P8 O1 O2", "OpenBCI Cyton", None, False),
        ("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4", "Emotiv EPOC", "AF3 for Fp1", False),
        ("Fz C3 Cz C4 Pz PO7 Oz PO8", "Unicorn", "PO7 for O1", True),
        ("CP3 C3 F5 PO3 PO4 F6 C4 CP4", "Neurosity Crown", "F5 for F3", True),
        ("TP9 AF7 AF8 TP10", "Muse", "TP9 for T7", True),
    ],
)
def test_each_headset_gets_its_model_and_the_truth_about_it(
    channels, montage, stand_in, near_chance
):
    decoder = decoder_for(channels.split())
    notes = " ".join(decoder.notes)
    assert decoder.model.origin.montage == montage and "phasewatch calibrate" in notes
    assert all(f"{each.accuracy:.0%}" in notes for each in decoder.model.measurements)
    assert stand_in in notes if stand_in else "stand in" not in notes
    assert ("near chance" in decoder.warning) == near_chance == ("near chance" in notes)
    assert {site for edge in decoder.edges for site in edge} <= set(channels.split())


def test_pretrained_models_are_of_real_people_and_give_credit():
    assert len(pretrained_models()) == 6
    for model in pretrained_models():
        assert not model.origin.simulated and len(model.origin.subjects) == 52
        assert len(model.origin.credit) == 2 and len(model.measurements) == 6


@pytest.mark.parametrize(
    ("channels", "message"),
    [(["Ch1", "Ch2", "Ch3", "Ch4"], "--channels"), (["O1", "O2"], "phasewatch calibrate")],
)
def test_electrodes_that_no_pretrained_model_fits_are_refused(channels, message):
    with pytest.raises(InputError, match=message):
        choose_model("pretrained", channels)


def test_a_personal_model_takes_no_stand_ins_and_can_miss_a_few_sites(personal):
    assert "lacks O2" in Decoder(personal, [*personal.sites[:-1], "PO8"], 250).notes[-1]
    with pytest.raises(InputError, match="does not fit these channels: it needs P8, O1, O2"):
        Decoder(personal, personal.sites[:5], 250)
