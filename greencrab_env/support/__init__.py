"""Plumbing that every package shares: errors, settings files, atomic output, progress and text decoding."""

import warnings

from greencrab_env.support.shadows import shadowing

if _cause := shadowing():  # The import that fails will be the user's own, where we cannot explain it.
    warnings.warn(_cause, stacklevel=1)
