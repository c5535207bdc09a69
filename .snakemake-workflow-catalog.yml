usage:
  mandatory-flags:
    desc: >-
      No flag is needed, but the Python package of this repository must be installed beside Snakemake,
      with pip from the repository's git URL.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
