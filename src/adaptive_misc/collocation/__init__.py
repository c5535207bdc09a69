"""The method itself. Nothing here knows of files, processes or plots."""
