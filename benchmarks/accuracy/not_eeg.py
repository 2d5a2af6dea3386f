"""How often the real recordings get the warning `not_eeg`.

python -m benchmarks.accuracy.not_eeg
"""

from benchmarks.real_eeg import DATA
from calibration import score
from monitor.printing import print_table

DATA_SETS = ("nback", "sam40", "eegmat", "days", "sequence", "face", "gaze", "formats")


def main() -> None:
    rows = [["data set", "readings", "warned"]]
    for name in DATA_SETS:
        files = sorted((DATA / name).glob("*.edf"))
        warned = ["not_eeg" in reading.warnings for file in files for reading in score(file, None)]
        rows.append([name, str(len(warned)), str(sum(warned))])
    print_table(rows)


if __name__ == "__main__":
    main()
