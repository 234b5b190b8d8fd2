import os
import tempfile

from hypothesis import HealthCheck, Phase, settings

# Tests leave the user's cache alone. The workers of one run inherit this folder and share it.
if "FTMDSL_TEST_CACHE" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="ftmdsl-tests-")
    os.environ["FTMDSL_TEST_CACHE"] = os.environ["FTMDSL_CACHE"] = _cache.name
    # Hundreds of tests start the command, and each would compile its modules again wherever
    # Python has been told to keep no bytecode.
    if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
        os.environ["PYTHONPYCACHEPREFIX"] = os.path.join(_cache.name, "bytecode")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
# Shrinking a failure that compiles a machine at each try can take many minutes.
settings.register_profile("quick", settings.get_profile("seeded"), phases=[Phase.generate])
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))
