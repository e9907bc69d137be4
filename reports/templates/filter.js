// A link to a problem that is folded away opens it.
const openTarget = () => document.querySelector(":target > details")?.setAttribute("open", "");
addEventListener("hashchange", openTarget);
openTarget();

// The filter keeps the problems that match every word typed. A word that is a tag matches only
// that tag, so that "convex" does not find "nonconvex". Any other word may be part of the title.
const box = document.getElementById("filter");
if (box) {
  const problems = [...document.querySelectorAll("#problems > section")].map((section) => ({
    section,
    title: section.querySelector("h3").textContent.toLowerCase(),
    tags: JSON.parse(section.dataset.tags).map((tag) => tag.toLowerCase()),
    rows: [...document.querySelectorAll(`td > a[href="#${section.id}"]`)].map((a) => a.closest("tr")),
  }));
  const tags = new Set(problems.flatMap((problem) => problem.tags));
  box.list.append(...[...tags].sort().map((tag) => new Option(tag)));
  box.parentElement.hidden = false;
  box.addEventListener("input", () => {
    const typed = box.value.toLowerCase().trim();
    const words = tags.has(typed) ? [typed] : typed.split(/\s+/).filter(Boolean);
    let shown = 0;
    for (const problem of problems) {
      const matches = words.every((word) =>
        tags.has(word) ? problem.tags.includes(word) : problem.title.includes(word),
      );
      for (const element of [problem.section, ...problem.rows]) element.hidden = !matches;
      shown += matches;
    }
    document.getElementById("filter-count").value = typed ? `${shown} of ${problems.length}` : "";
  });
}
