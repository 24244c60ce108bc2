"""Process-wide settings for JAX. Only the command line may make them, and only before JAX starts."""

import os


def prepare_jax() -> None:
    """Call before importing anything that samples. A user's own environment variables take precedence."""
    os.environ.setdefault("JAX_PLATFORMS", "cpu")
    # Each chain's thread then does its own arithmetic, and hands nothing on to JAX's pool of threads.
    os.environ.setdefault("JAX_CPU_ENABLE_ASYNC_DISPATCH", "false")
