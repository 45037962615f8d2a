"""Reduce the bundled network example, after installing the package into .venv."""

from environment import ROOT, prepare, run

if __name__ == "__main__":
    prepare()
    (ROOT / "build").mkdir(exist_ok=True)
    model, result = "build/network28.mat", "build/network28_reduced.mat"
    run("-m", "nslpv_compat", "example", "network28", "-o", model)
    run("-m", "nslpv_compat", "reduce", model, "-o", result, "--method", "ccf1", "--a1", "740")
