#!/usr/bin/env python3
"""Writes engine/internal/material/table.csv: the attenuation of some materials in a mm, against the photons' energy.

The cross sections are those of Elam, Ravel and Sieber (2002), from XrayDB (CC0; Debian's python3-xraydb).
"""
from pathlib import Path

import numpy as np
import xraydb

TABLE = Path(__file__).resolve().parent.parent / "engine" / "internal" / "material" / "table.csv"
KEV = [10, 15, 20, 30, 40, 50, 60, 80, 100, 150, 200, 300, 450, 600]
# A formula with about the right shares of the elements, and the density in g/cm³.
MATERIALS = {
    "polyethylene": ("C2H4", 0.95), "abs": ("C15H17N", 1.05), "nylon": ("C6H11NO", 1.14), "acrylic": ("C5H8O2", 1.19),
    "pla": ("C3H4O2", 1.24), "peek": ("C19H12O3", 1.31), "magnesium": ("Mg", 1.74), "aluminium": ("Al", 2.70),
    "titanium": ("Ti86Al10V4", 4.43), "steel": ("Fe", 7.85), "inconel": ("Ni53Cr21Fe19Nb3Mo2Ti1Al1", 8.19),
    "copper": ("Cu", 8.96), "glass": ("Si25O60Na10Ca4Mg1", 2.50), "alumina": ("Al2O3", 3.95),
    "zirconia": ("ZrO2", 6.05),
}


def main() -> None:
    lines = ["# Made by scripts/materials.py from XrayDB (CC0). The energies are in keV, and the attenuations in 1/mm.",
             ",".join(["kev", *map(str, KEV)])]
    for name, (formula, density) in MATERIALS.items():
        per_cm = xraydb.material_mu(formula, 1000.0 * np.array(KEV), density=density)
        lines.append(",".join([name, *(f"{mu / 10:.4g}" for mu in per_cm)]))
    TABLE.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
