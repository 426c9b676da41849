from tests.office.conftest import browser, page  # noqa: F401
