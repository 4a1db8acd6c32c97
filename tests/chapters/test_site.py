"""The built book, as a reader's browser gets it."""

import functools
import http.server
import json
import os
import re
import subprocess
import threading
from collections import Counter
from pathlib import Path
from urllib.parse import urldefrag, urljoin

import pytest
from PIL import Image

pytestmark = pytest.mark.site
SITE = Path(__file__).parents[2] / "_build/html"
CUT_OFF = """[...document.querySelectorAll("div.math")].some(box => {
    fitEquations();
    return overflows(box, box.querySelector("mjx-container"));
})"""
PROSE = """[...document.querySelectorAll("article p")].map(p => {
    const copy = p.cloneNode(true);
    copy.querySelectorAll("code, .math").forEach(part => part.remove());
    return copy.textContent;
}).join(" ")"""
RAW = re.compile(r"\{\{|\}\}|\{[\w:.-]+\}|\$\$|\]\(|\\[a-z]{3}")


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(report):
    handler = functools.partial(Quiet, directory=SITE)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def phone(browser, address):
    """A page that fails its test on a console error or a request to another host."""
    page = browser.new_page(viewport={"width": 390, "height": 800}, color_scheme="dark")
    faults = []
    page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
    page.on(
        "console",
        lambda m: (
            m.type == "error" and "favicon" not in m.location["url"] and faults.append(m.text)
        ),
    )
    page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
    yield page
    page.close()
    assert not faults


def pages():
    tops = [SITE / name for name in ("chapters", "docs", "data")]
    return [SITE / "genindex.html", *sorted(file for top in tops for file in top.rglob("*.html"))]


def test_every_page_renders_on_a_phone(phone, address, report):
    equations, faults = 0, []
    for file in pages():
        name = file.relative_to(SITE).as_posix()
        phone.goto(address + name)
        phone.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
        phone.evaluate("window.MathJax?.startup?.promise")
        typeset = phone.locator(".math mjx-container").count()
        equations += typeset
        checks = {
            "has broken equations": phone.locator("mjx-merror, mjx-mtext[style*=red]").count(),
            "has raw equations": typeset < phone.locator(".math").count(),
            "is too wide": phone.evaluate("document.documentElement.scrollWidth > innerWidth"),
            "cuts an equation off": phone.evaluate(CUT_OFF),
            "shows a raw mark": RAW.search(phone.evaluate(PROSE)),
            "lacks alt text": phone.locator("article img:not([alt]), img[alt^='A figure']").count(),
            "shows a warning": phone.locator(".stderr").count(),
            "names no seed": f"seed {report['seed']} by gblib" not in phone.inner_text("body"),
        }
        faults += [f"{name} {fault}" for fault, found in checks.items() if found]
    assert equations > 100
    assert not faults


def test_the_phone_menu_opens_and_leads_on(phone, address):
    phone.goto(address + "chapters/index.html")
    link = phone.locator(".bd-docs-nav a", has_text="Scoreboard")
    assert not link.is_visible()
    phone.locator("button.primary-toggle:visible").click()
    link.click()
    phone.wait_for_url("**/scoreboard.html")


def test_search_finds_a_chapter(phone, address):
    phone.goto(address + "chapters/index.html")
    phone.locator("button.search-button__button:visible").click()
    phone.locator("input[type=search]:visible").fill("crystalliser")
    phone.keyboard.press("Enter")
    phone.locator("a[href*='cobalt_oxalate']:visible").first.wait_for()


def test_every_link_and_anchor_exists(report):
    read = functools.cache(lambda path: (SITE / path).read_text(encoding="utf-8"))
    for file in pages():
        name = file.relative_to(SITE).as_posix()
        for link in re.findall(r'<a [^>]*href="(?!https?:|mailto:)([^"]+)"', read(name)):
            target, anchor = urldefrag(urljoin(name, link))
            assert (SITE / target).is_file(), (name, link)
            assert not anchor or f'id="{anchor}"' in read(target), (name, link)


def test_the_scoreboard_links_every_claim_that_has_a_value(report):
    board = (SITE / "chapters/scoreboard.html").read_text(encoding="utf-8")
    valued = [claim for claim in report["claims"] if claim["value"] is not None]
    assert len(set(re.findall(r'href="[^"]*#claim-[^"]*"', board))) == len(valued) > 0


def test_each_notebook_can_be_downloaded_with_its_outputs(report, root):
    files = list(SITE.glob("_downloads/*/*.ipynb"))
    assert len(files) == len(report["notebooks"])
    for file in files:
        assert any(cell.get("outputs") for cell in json.loads(file.read_bytes())["cells"])
    for file in files + pages():
        assert str(root) not in file.read_text(encoding="utf-8"), file


def test_every_released_address_still_answers(phone, address):
    names = (Path(__file__).parent / "released_pages.txt").read_text().split()
    for name in names:
        moved = re.search(r'url=([^"]+)"', (SITE / name).read_text(encoding="utf-8"))
        assert not moved or (SITE / urljoin(name, moved[1])).is_file(), name
    phone.goto(address + "primer/index.html#verdicts")
    phone.wait_for_url("**/chapters/primer/index.html#verdicts")


def test_the_scoreboard_can_be_filtered(phone, address, report):
    phone.goto(address + "chapters/scoreboard.html")
    rows = phone.locator("table.claims:not(.headlines) tbody tr:visible")
    assert rows.count() == len(report["claims"])
    phone.get_by_label("Verdict").select_option("differs")
    differing = [c for c in report["claims"] if c["verdict"] == "differs" and not c["own"]]
    assert rows.count() == len(differing)
    phone.locator(".scoreboard-filters select").first.select_option(index=1)
    assert rows.count() == sum(c["chapter"] == "semi_physical" for c in differing)


def test_every_slider_changes_its_figure_by_keyboard(phone, address):
    files = [file for file in pages() if 'class="explore"' in file.read_text(encoding="utf-8")]
    for file in files:
        assert file.stat().st_size < 2e6, file
        phone.goto(address + file.relative_to(SITE).as_posix())
        phone.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
        for box in phone.locator(".explore").all():
            seen = set()
            for key in ("Home", "ArrowRight", "End"):
                box.locator("input").press(key)
                seen.add(box.locator("img:visible").get_attribute("src"))
            assert len(seen) > 1, file
        assert phone.url.endswith(file.name)  # The arrow keys also turn the theme's pages.


def test_every_figure_of_a_notebook_is_on_its_page(report):
    for notebook in report["notebooks"]:
        cells = json.loads((SITE / f"_downloads/{notebook['path']}.ipynb").read_bytes())["cells"]
        outputs = [output for cell in cells for output in cell.get("outputs", ())]
        drawn = sum("image/png" in output.get("data", {}) for output in outputs)
        page = (SITE / f"chapters/{notebook['path']}.html").read_text(encoding="utf-8")
        assert page.count("<figcaption>") == drawn, notebook["path"]


def test_the_readme_shows_todays_counts_and_picture(report, root):
    counts = Counter(claim["verdict"] for claim in report["claims"] if claim["counted"])
    readme = " ".join((root / "README.md").read_text(encoding="utf-8").replace("*", "").split())
    assert (
        f"Of {counts.total()} claims, {counts['replicated']} are replicated, "
        f"{counts['calibrated']} are calibrated, {counts['differs']} differ and "
        f"{counts['untestable']} cannot be tested"
    ) in readme
    kept, built = root / "docs/scoreboard.png", SITE / "_images/scoreboard.png"
    with Image.open(kept) as kept, Image.open(built) as built:
        assert kept.text == built.text, "copy _build/html/_images/scoreboard.png to docs/"


def test_the_build_left_git_status_clean(report, root):
    if not os.environ.get("CI") or not (root / ".git").exists():
        pytest.skip("only CI is sure to start from a clean checkout")
    assert subprocess.check_output(["git", "status", "--porcelain"], cwd=root, text=True) == ""


def test_api_pages_show_no_private_field_and_keep_their_colons(report):
    for file in (SITE / "docs/api").glob("*.html"):
        assert not re.search(r'class="sig-param">(<span[^>]*>)*_', file.read_text("utf-8")), file
    dynamics = (SITE / "docs/api/gblib.dynamics.html").read_text("utf-8")
    assert "How each start ended: cost" in dynamics
    assert "</strong> -- " not in dynamics
    assert dynamics.index('id="gblib.dynamics.Model"') < dynamics.index('id="gblib.dynamics.Fit"')
