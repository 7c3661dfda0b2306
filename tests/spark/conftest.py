import pytest

pytest.register_assert_rewrite("clusters")
from clusters import started  # noqa: E402


@pytest.fixture(scope="module")
def spark_settings():
    return {}


@pytest.fixture(scope="module")
def spark(spark_settings):
    """A load uses the program's own session, so many tests share one start of Java."""
    with started("local[2]", **spark_settings) as session:
        yield session
