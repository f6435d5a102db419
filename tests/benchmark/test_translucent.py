from rbtr_cli.benchmark.suites.translucent.plan import CLEAN, GIVEN, SPOTS
from rbtr_cli.benchmark.suites.translucent.summary import summarise


def test_each_mark_has_its_mean_over_the_clips_and_its_own_targets():
    rows = [
        {"sample": clip, "mask": "logo", "method": GIVEN, "psnr": psnr}
        for clip, psnr in (("a", 30), ("b", 33))
    ]
    summary = summarise([*rows, {"sample": "c", "test": CLEAN, "method": SPOTS, "changed": 0.001}])
    assert summary.tables[0].body == [[GIVEN, "30.00", "33.00", "31.50"]]
    assert summary.tables[1].body[0][1] == "0.100%"
