"""What every rule runs: python -m adaptive_misc.pipeline STEP FILES LOG."""

import sys

from adaptive_misc.pipeline.jobs import run

if __name__ == "__main__":
    sys.exit(run(*sys.argv[1:]))
