// Two small things that a static page cannot do alone: fit equations, and filter the scoreboard.

function fitEquations() {
  for (const box of document.querySelectorAll("div.math")) {
    const formula = box.querySelector("mjx-container");
    if (!formula || !box.clientWidth) continue;
    box.style.fontSize = "";
    for (let size = 95; size >= 60 && overflows(box, formula); size -= 5) {
      box.style.fontSize = `${size}%`;
    }
  }
}

function overflows(box, formula) {
  return Math.max(box.scrollWidth, formula.scrollWidth) > box.clientWidth + 1;
}

function addFilters(place) {
  const sections = [...document.querySelectorAll("article section > section")].filter((section) =>
    section.querySelector("table.claims:not(.headlines)"));
  const title = (section) => section.querySelector("h2").firstChild.textContent;
  const verdicts = ["replicated", "calibrated", "differs", "untestable"];
  const status = Object.assign(document.createElement("span"), { role: "status" });
  const [chapter, verdict] = [["Chapter", sections.map(title)], ["Verdict", verdicts]].map(
    ([name, choices]) => {
      const select = document.createElement("select");
      select.append(new Option("All", ""), ...choices.map((choice) => new Option(choice)));
      select.addEventListener("change", filter);
      const label = place.appendChild(document.createElement("label"));
      label.append(`${name} `, select);
      return select;
    });
  place.append(status);

  function filter() {
    let count = 0;
    for (const section of sections) {
      let shown = 0;
      for (const table of section.querySelectorAll("table.claims")) {
        const rows = [...table.tBodies[0].rows];
        for (const row of rows) {
          row.hidden = verdict.value && row.querySelector(".verdict").textContent !== verdict.value;
        }
        table.hidden = rows.every((row) => row.hidden);
        const lead = (table.closest(".pst-scrollable-table-container") ?? table).previousElementSibling;
        if (lead && !lead.querySelector("a")) lead.hidden = table.hidden;
        shown += rows.filter((row) => !row.hidden).length;
      }
      section.hidden = !shown || (chapter.value && title(section) !== chapter.value);
      count += section.hidden ? 0 : shown;
    }
    status.textContent = `${count} shown`;
  }
}

addEventListener("load", () => window.MathJax?.startup?.promise?.then(fitEquations));
addEventListener("resize", fitEquations);
addEventListener("toggle", fitEquations, true);
document.querySelectorAll(".scoreboard-filters").forEach(addFilters);
