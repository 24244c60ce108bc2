"""What the data taught: the public names of `fitting.ipm.informed`."""

from fitting.ipm.informed import informed

__all__ = ["informed"]
