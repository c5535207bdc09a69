"""The paper's claims, each judged from the result files by a criterion fixed beforehand."""
