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
        assert len(widths) >= 4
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


def test_a_large_comparison_is_small_and_can_be_filtered(browse, tmp_path, record, audit):
    records = [
        record(
            f"p{p}",
            f"m{m}",
            10.0 + m,
            "violated" if (p + m) % 3 == 0 else "passed",
            about={"tags": ["convex" if p < 20 else "nonconvex"]},
            **audit("stress", 0.2 + m / 20),
        )
        for p in range(85)
        for m in range(10)
    ]
    page_file = write_reports(records, tmp_path)[0]
    assert page_file.stat().st_size < 10e6
    assert {"profile-violation", "cost-vs-accuracy"} <= {p.stem for p in tmp_path.glob("figures/*")}
    assert "longtable" in (tmp_path / "tables/long-problems-by-methods.tex").read_text("utf-8")
    with browse(page_file, width=360) as (page, faults):
        rows = page.locator("#table-problems-by-methods tbody tr:visible")
        for typed, count in (("convex", 20), ("nonconvex p8", 5), ("absent", 0), ("", 85)):
            page.fill("#filter", typed)
            assert rows.count() == page.locator("#problems > section:visible").count() == count
        rows.get_by_role("link", name="p84").click()
        page.locator("#table-runs-p84").wait_for(state="visible")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert faults == []
