"""What every rule runs: python -m adaptive_misc.pipeline STEP FILES THREADS LOG PROCESS."""

import sys

from adaptive_misc.pipeline import warm

if __name__ == "__main__":
    *arguments, process = sys.argv[1:]
    code = warm.submit(arguments) if process == "warm" else None
    if code is None:
        from adaptive_misc.pipeline.jobs import run

        code = run(*arguments)
    sys.exit(code)
