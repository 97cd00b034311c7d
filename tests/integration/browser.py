"""The real Neo4j Browser. `make screenshot` retakes the manual's pictures."""

import os
import shutil

import pytest

from coterie.cli.demo import browser_link


def draw(server, statement, node_count, picture):
    """Wait for that many nodes and a relationship, and return the captions without their spaces."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    origin = f"http://127.0.0.1:{server.ports[3]}"
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1200, "height": 760})
        page.set_default_timeout(90_000)
        # The page asks for fonts and analytics from outside.
        page.route(lambda url: not url.startswith(f"{origin}/"), lambda route: route.abort())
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
        browser.close()
    return captions
