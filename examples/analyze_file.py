"""Print the F0 amplitude of each state in a recorded run.

python examples/analyze_file.py RUN_FOLDER
"""

import sys

import wakeful

analysis = wakeful.analyze(sys.argv[1], progress=True)
for row in analysis.bins:
    if row["token"] == "all" and row["n_ffr"]:
        print(
            f"{row['condition']} {row['state']}: {row['f0_uv']:.3f} uV from {row['n_ffr']} sweeps"
        )
print(*analysis.notes, sep="\n")
