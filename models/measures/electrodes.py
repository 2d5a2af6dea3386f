"""Which electrodes each measure is taken from."""

from collections.abc import Sequence

from models.channels import standard_name
from models.measures.measurement import CORRECTED

# For each measure, groups in order of preference. The first with any electrode present is used.
_GROUPS = {
    "frontal_theta": ("Fz F3 F4", "F1 F2 F5 F6 AFz FCz", "AF3 AF4 AF7 AF8 F7 F8", "Fp1 Fp2 Fpz"),
    "parietal_alpha": ("Pz P3 P4", "P1 P2 P5 P6 CPz POz PO3 PO4", "P7 P8 PO7 PO8"),
    "engagement": ("Cz Pz P3 P4",),
    "theta_negativity": ("Fp1 Fp2 AF7 AF8 AF3 F7",),
    # Not AF7 and AF8: headbands refer them to Fpz, which cancels a blink.
    "blink_rate": ("Fp1 Fp2 Fpz", "AF3 AF4 AFz"),
    "muscle": ("T7 T8", "FT7 FT8 FT9 FT10 TP7 TP8 TP9 TP10", "F7 F8 FC5 FC6"),
}
# Left and right of the eyes. The first pair that a headset has is used.
_SIDES = (("F7", "F8"), ("AF7", "AF8"), ("F9", "F10"))


def choose_rows(ch_names: Sequence[str]) -> dict[str, list[int]]:
    """For each measure, the rows of its electrodes; none if the headset lacks them."""
    names = [standard_name(name) for name in ch_names]
    rows = {measure: _first_present(groups, names) for measure, groups in _GROUPS.items()}
    theta, alpha = rows["frontal_theta"], rows["parietal_alpha"]
    rows["theta_alpha_ratio"] = theta + alpha if theta and alpha else []
    rows["engagement"] = rows["engagement"] or theta + alpha
    rows["muscle"] = rows["muscle"] or list(range(len(names)))
    rows["eye_activity_vertical"] = forehead = rows["blink_rate"]
    pair = next((pair for pair in _SIDES if set(pair) <= set(names)), ())
    rows["eye_activity_horizontal"] = [names.index(name) for name in pair]
    return rows | {new: rows[old] if forehead else [] for old, new in CORRECTED.items()}


def _first_present(groups: Sequence[str], names: Sequence[str | None]) -> list[int]:
    for group in map(str.split, groups):
        if rows := [row for row, name in enumerate(names) if name in group]:
            return rows
    return []
