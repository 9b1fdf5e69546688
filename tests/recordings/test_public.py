"""The public recordings, against the figures published with them."""

import json
import re

import pytest

import firgen
from tests.support.filters import tables

# The first channel's rate and length, the mains frequency, and its greatest height in dB.
FILES = {
    "mitdb/100.hea": (360, 650_000, 60, 14),
    "mitdb/107.dat": (360, 650_000, 60, 10),
    **dict.fromkeys(("mitdb/115", "mitdb/118", "mitdb/124"), (360, 650_000, None, None)),
    **dict.fromkeys(("nstdb/bw", "nstdb/em", "nstdb/ma"), (360, 650_000, None, None)),
    "ptbdb/s0010_re.xyz": (1000, 38_400, 50, 21),
    "text/openbci-old.txt": (250, 22_490, 60, 47),
    "text/openbci-v5.txt": (250, 5000, 60, 45),
    "text/openbci-v6.txt": (250, 22_490, 60, 47),
    "text/opensignals-eeg.txt": (1000, 60_000, 50, 29),
    "text/biosppy-ecg.txt": (1000, 15_000, 50, 25),
    "wav/ecg.wav": (1000, 45_290, 60, 35),
    "edf/test_bdf_stim_channel.bdf": (500, 5000, 50, 18),
    "edf/test_uneven_samp.edf": (100, 11_000, None, None),
    "edf/duplicate_channel_labels.edf": (250, 2500, None, None),
    "edf/short_psg.edf": (100, 30_000, None, None),
    "wfdb/v102s.hea": (250, 75_000, None, None),
    "wfdb/a103l.mat": (250, 82_500, None, None),
    "wfdb/mixedsignals_p.dat": (249.89, 57_600, None, None),
    "wfdb/041s/041s.hea": (500, 8000, 60, 12),
    "wfdb/test01_00s.hea": (500, 4000, 60, 17),
    "wfdb/test01_00s_skewframe.hea": (500, 4000, 60, 17),
}
# Over all channels: the missing samples, the means and the rms, as version 0.1 read them.
SUMS = {
    "edf/duplicate_channel_labels.edf": (0, 40.83968, 98.051042),
    "edf/short_psg.edf": (0, 1293.3591, 767.03047),
    "edf/test_bdf_stim_channel.bdf": (0, 74122.096, 301.18131),
    "edf/test_generator_2.edf": (0, 51.170327, 633.1717),
    "edf/test_generator_datarec_generator_0_5.bdf": (0, -770.61121, 3100.5191),
    "edf/test_uneven_samp.edf": (0, 0.50239258, 4.0334455),
    "mitdb/100": (0, -0.49733341, 0.34141277),
    "mitdb/107": (0, -0.13810959, 1.4695538),
    "mitdb/115": (0, -0.69719732, 0.60827544),
    "mitdb/118": (0, -1.3731096, 0.77737216),
    "mitdb/124": (0, -1.3600719, 0.72330562),
    "nstdb/bw": (0, -0.0042207462, 0.64408611),
    "nstdb/em": (0, -0.0047834615, 0.93490869),
    "nstdb/ma": (0, -0.0049035462, 0.38476336),
    "ptbdb/s0010_re": (0, -0.0011642969, 2.6197311),
    "text/biosppy-ecg.txt": (0, 2053.4569, 59.528831),
    "text/ecg50hz": (0, 2230.3041, 238.39516),
    "text/openbci-old.txt": (0, 50953.053, 21124.017),
    "text/openbci-v5.txt": (0, 82351.599, 9054.2274),
    "text/openbci-v6.txt": (0, 50954.336, 21123.632),
    "text/opensignals-eeg.txt": (0, 65716.12, 14554.057),
    "wav/ecg.wav": (0, 50.539567, 13193.226),
    "wfdb/041s/041s": (1, 76.23248, 21.158206),
    "wfdb/a103l": (0, 1.2897802, 0.45732642),
    "wfdb/mixedsignals": (3264, 110.55736, 21.192701),
    "wfdb/test01_00s": (0, 0.0013375, 2.315273),
    "wfdb/test01_00s_skewframe": (3, 0.00022515011, 1.5791671),
    "wfdb/v102s": (23, 0.056741325, 1.6311049),
}


def assert_same_values(name, channels):
    sums = [sum(each[key] or 0 for each in channels) for key in ("missing", "offset", "rms")]
    assert sums == pytest.approx(SUMS[re.sub(r"(_p)?\.(hea|dat|xyz|mat)$", "", name)], rel=1e-7)


@pytest.mark.parametrize("name", FILES)
def test_file_opens_with_its_rate_length_and_mains(recordings, name):
    rate, samples, mains, height = FILES[name]
    channels = firgen.inspect(recordings / name)["channels"]
    assert (channels[0]["sample_rate"], channels[0]["samples"]) == (rate, samples)
    assert_same_values(name, channels)
    assert {each["mains_hz"] for each in channels} - {None} == {mains} - {None}
    lines = [line for each in channels for line in each["lines"] if line["frequency_hz"] == mains]
    assert max((line["height_db"] for line in lines), default=None) == pytest.approx(height, abs=1)


def test_synthetic_files_open_with_all_their_rates(recordings):
    found = firgen.inspect(recordings / "edf/test_generator_datarec_generator_0_5.bdf")
    assert [each["sample_rate"] for each in found["channels"]] == [2000, 1600, 1000, 1950, 1998]
    assert_same_values("edf/test_generator_datarec_generator_0_5.bdf", found["channels"])
    channels = firgen.inspect(recordings / "edf/test_generator_2.edf")["channels"]
    assert len(channels) == 11
    assert_same_values("edf/test_generator_2.edf", channels)


def test_files_without_signal_or_rate_say_so(recordings, cli):
    status, _, error = cli("inspect", recordings / "edf/SC4001EC-Hypnogram.edf")
    assert (status, "no signal" in error) == (2, True)
    status, _, error = cli("inspect", recordings / "text/ecg50hz.dat")
    assert (status, "--rate" in error) == (2, True)
    _, out, _ = cli("inspect", recordings / "text/ecg50hz.dat", "--rate", 1000, "--json")
    [channel] = json.loads(out)["channels"]
    assert (channel["samples"], channel["mains_hz"]) == (10_001, 50)
    assert_same_values("text/ecg50hz.dat", [channel])


def test_muscle_noise_can_be_added(recordings):
    stage = {"type": "lowpass", "cutoff": 40, "taps": 63}
    check = {"noise": str(recordings / "nstdb/ma")}
    result = firgen.build(tables(stage, sample_rate=360, check=check))
    assert result.passed
    assert result.report["checks"]["noise"] == "noise from ma.hea"
