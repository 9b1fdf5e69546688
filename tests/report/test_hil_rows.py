from firgen.report.hil import hil_rows


def test_a_warning_comes_before_the_figures_and_a_note_after():
    report = {
        **dict.fromkeys(("stale", "emulated", "cycles_per_sample", "retries")),
        **{key: [] for key in ("kernels", "vectors", "tests")},
        "digest": "0123",
        "input": {"source": "a.csv", "channel": "II"},
        "notes": ["Blocks were cut.", "Warning: no test applies."],
    }
    rows = hil_rows(report)
    assert [row.label for row in rows] == ["Warning", "Firmware", "Input", "Note"]
    assert rows[0].text == "No test applies."
