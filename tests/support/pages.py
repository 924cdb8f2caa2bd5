"""The examples in the manual's pages."""

import contextlib
import io
import re

from tests.support.process import ROOT


def blocks(page, language):
    """The text of each fenced block in a language. `page` is a path such as `docs/client.md`."""
    found = re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), re.M | re.S)
    assert found, f"{page} has no {language} block"
    return found


def check_python(code, server, token):
    """Run an example against a server. It must print just what its comments say, line by line."""
    runnable = re.sub(r"https?://[^\"]+", server.url, code).replace('"TOKEN"', repr(token))
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(runnable, {"__name__": "__main__"})
    assert printed.getvalue().splitlines() == re.findall(r"# (.*)", code)
