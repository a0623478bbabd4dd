import os
import signal

import pytest

# A shell starts a background job with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def _never_skipped_in_ci(report):
    """.ci/run installs the compilers, the emulator and the browser, so there a skip would hide a fault."""
    needs_tools = "studies/export/" in report.nodeid or "test_browser" in report.nodeid
    if os.environ.get("DFRC_SIM_CI") and needs_tools and report.skipped:
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _never_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _never_skipped_in_ci((yield))
