"""The whole command line, for tests that call it in process."""

from spectrod.cli.main import app_for

app = app_for([])
