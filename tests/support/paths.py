"""The folders of the checkout that tests read."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TESTS = ROOT / "tests"
APPS = TESTS / "support" / "apps"
SAMPLES = TESTS / "stored"
