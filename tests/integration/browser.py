"""A real browser. `make screenshot` retakes the manual's pictures."""

import contextlib
import os
import shutil

import pytest

from coterie.cli.demo import browser_link


@contextlib.contextmanager
def new_page(origin, width, height):
    """A page that reaches nothing but `origin`."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(90_000)
        # Pages ask for fonts and analytics from outside.
        page.route(lambda url: not url.startswith(origin), lambda route: route.abort())
        yield page
        browser.close()


def show(drawing, folder, picture):
    """Open what `Rows.draw` returned, and give the text beside its canvas."""
    file = folder / "drawing.html"
    file.write_text(drawing.data, encoding="utf-8")
    with new_page(file.as_uri(), 1000, 600) as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(file.as_uri())
        page.locator("canvas").first.wait_for(state="attached")
        if pictures := os.getenv("COTERIE_SCREENSHOTS"):
            page.wait_for_timeout(8000)  # for the layout to settle
            page.screenshot(path=f"{pictures}/{picture}")
        assert not errors
        return page.locator("body").inner_text()


def draw(server, statement, node_count, picture):
    """Wait in Neo4j Browser for that many nodes and a relationship. Captions lose their spaces."""
    from playwright.sync_api import expect

    origin = f"http://127.0.0.1:{server.ports[3]}"
    with new_page(f"{origin}/", 1200, 760) as page:
        page.goto(browser_link(f"{origin}/browser/", server.uri, statement))
        page.fill("[data-testid=username]", server.auth[0])
        page.fill("[data-testid=password]", server.auth[1])
        page.click("[data-testid=connect]")
        page.get_by_text("You are connected").first.wait_for()
        expect(page.locator("#monaco-main-editor")).to_contain_text("coterie", timeout=90_000)
        page.click("[data-testid=editor-Run]")

        nodes = page.locator("svg g.node")
        expect(nodes).to_have_count(node_count, timeout=90_000)
        expect(page.locator("svg g.relationship").first).to_be_attached(timeout=90_000)
        captions = [text.replace(" ", "") for text in nodes.all_text_contents()]
        if folder := os.getenv("COTERIE_SCREENSHOTS"):
            page.wait_for_timeout(4000)  # for the layout to settle
            page.locator("[data-testid=frame]").first.screenshot(path=f"{folder}/{picture}")
    return captions
