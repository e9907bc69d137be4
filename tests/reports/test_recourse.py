"""The cost under each rule and choice of measurements."""

from reports.palette import Palette
from reports.runs import Grid
from reports.sections.recourse import recourse
from reports.sweeps import find_sweeps


def test_each_rule_and_sensor_has_its_saving(record):
    def run(rule, measured, cost, verdict="passed"):
        options = {"rule": rule, "measured": "+".join(measured), "size": 1}
        about = {"rule": rule, "measured": list(measured), "cost_unit": "$"}
        spec = f"plant:rule={rule}:measured={options['measured']}"
        return record(spec, "m", cost, verdict, problem_options=options, about=about)

    grid = Grid(
        [
            run("free", "ab", 70, "violated"),
            run("affine", "ab", 85),
            run("affine", "b", 100),
            run("affine", "a", 90),
            run("quadratic", "ab", 84),
            run("static", "", 100),
        ]
    )
    (group,) = recourse(grid, Palette(grid.methods)).children
    table, sentences = group.blocks
    assert group.title == "plant"
    assert [(row[0].text, row[1].text, row[-1].number) for row in table.rows] == [
        ("no recourse", "nothing", 0),
        ("affine", "a", 10),
        ("affine", "b", 0),
        ("affine", "a and b", 15),
        ("quadratic", "a and b", 16),
        ("free", "a and b", None),
    ]
    assert [text.removeprefix("With the affine rule, measuring ") for text in sentences.items] == [
        "a alone saves 10.000 $.",
        "b alone saves nothing.",
        "b when a is already measured saves 5.0000 $.",
        "a when b is already measured saves 15.000 $.",
    ]
    assert find_sweeps(grid) == []
