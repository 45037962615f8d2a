"""The package's logger: INFO names each step, and DEBUG each iteration of a solver."""

import logging

LOG = logging.getLogger("nslpv_compat")
