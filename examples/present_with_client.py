"""Present stimuli in high alpha, from your own program.

Start `wakeful simulate` and `wakeful record --set alpha.externally_gated=true ...`, then:
python examples/present_with_client.py [COUNT]
"""

import sys
import time

import wakeful

with wakeful.Client() as client:
    for _ in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20):
        state = client.wait_for("alpha_high", timeout_s=90)
        if state is None:
            sys.exit("No high alpha came. Is the run still in its baseline, or paused?")
        # Start the sound and send its trigger here, within gate.lead_ms.
        print(f"present: the forecast is at percentile {state.alpha_percentile:.0f}")
        time.sleep(0.2)
