"""The command, as the target of a child process."""

import os
import resource

from pipeline.cli.main import main


def vsi(arguments, environment, largest_file):
    """Past `largest_file` bytes, a write fails as it does on a full disk."""
    os.environ.clear()
    os.environ.update(environment)
    resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, resource.RLIM_INFINITY))
    main(arguments)
