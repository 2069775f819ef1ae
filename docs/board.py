"""Draws board.png: the demo's shift, as its board shows it after twenty minutes."""

import shutil
from datetime import timedelta
from pathlib import Path

from playwright.sync_api import sync_playwright

from pickline.cli.demo.morning import SHIFT, Morning
from pickline.cli.demo.service import throwaway_service
from pickline.web.server import sign_in_link

with throwaway_service(with_pages=True) as (client, settings), sync_playwright() as playwright:
    morning = Morning(client, print)
    until = morning.now + timedelta(minutes=21)
    while morning.now <= until:
        morning.tick()
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1360, "height": 790})
    page.goto(sign_in_link(settings, f"/shifts/{SHIFT}"))
    page.wait_for_timeout(1000)
    page.screenshot(path=Path(__file__).with_suffix(".png"))
