"""report.html in a real browser."""

import pytest

from reports import write_reports


@pytest.fixture(scope="module")
def page_file(tmp_path_factory, record, audit):
    records = [
        record("beam", "nominal", 9.0, "violated", **audit("stress", 0.5)),
        record("beam", "outer-inner", 1000.0, **audit("stress", 0)),
        record("beam", "first-order:norm=smooth", 80.0, "violated", **audit("stress", 0.01)),
        record("beam", "kkt", message="the solver gave up"),
        record("rod", "outer-inner", 2.0),
    ]
    return write_reports(records, tmp_path_factory.mktemp("report"))[0]


def test_the_page_works_offline_sorts_and_fits_a_phone(browse, page_file):
    with browse(page_file) as (page, faults):
        widths = page.evaluate("[...document.images].map((image) => image.naturalWidth)")
        assert len(widths) >= 5
        assert all(widths)
        targets = page.evaluate("[...document.links].map((link) => link.hash.slice(1))")
        assert all(page.locator(f"[id='{target}']").count() == 1 for target in targets)

        table = page.locator("#table-runs-beam")
        costs = table.locator("tbody td:nth-child(3)")
        assert costs.all_inner_texts() == ["1,000.0", "9.0000", "80.000", "–"]
        table.get_by_role("button", name="Cost").click()
        assert costs.all_inner_texts() == ["9.0000", "80.000", "1,000.0", "–"]
        table.get_by_role("button", name="Cost").click()
        assert costs.all_inner_texts() == ["1,000.0", "80.000", "9.0000", "–"]
        table.get_by_role("button", name="Method").click()
        assert table.locator("tbody td:first-child").all_text_contents() == [
            "first-order:norm=smooth",
            "kkt",
            "nominal",
            "outer-inner",
        ]

        page.set_viewport_size({"width": 360, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert faults == []
