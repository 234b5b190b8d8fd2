import os
import tempfile

from hypothesis import HealthCheck, settings

# Tests leave the user's cache alone. The workers of one run inherit this folder and share it.
if "FTMDSL_TEST_CACHE" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="ftmdsl-tests-")
    os.environ["FTMDSL_TEST_CACHE"] = os.environ["FTMDSL_CACHE"] = _cache.name

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
