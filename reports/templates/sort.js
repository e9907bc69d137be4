// A click on a heading sorts by that column, and a second click reverses the order.
for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
      const byText = (a, b) =>
        direction * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
      // Cells without a number stay last in both directions.
      const byNumber = ({ dataset: a }, { dataset: b }) =>
        "number" in a && "number" in b
          ? direction * (a.number - b.number)
          : ("number" in b) - ("number" in a);
      const compare = heading.classList.contains("number") ? byNumber : byText;
      const body = table.tBodies[0];
      body.append(...[...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column])));
    });
  });
}
