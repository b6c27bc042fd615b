"""The same with pylsl alone. MATLAB and Presentation can read the stream in the same way.

python examples/present_with_pylsl.py [COUNT]
"""

import os
import sys

import pylsl

MIN_INTERVAL_S, MAX_AGE_S = 0.2, 0.02

if "LSLAPICFG" not in os.environ:  # by default, LSL would search the whole network
    pylsl.set_config_content(
        "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        "Interfaces = {127.0.0.1}\n[lab]\nKnownPeers = {127.0.0.1}\n"
    )
streams = pylsl.resolve_byprop("name", "wakeful-state", timeout=10)
if not streams:
    sys.exit("No run of wakeful was found.")
inlet = pylsl.StreamInlet(streams[0], processing_flags=pylsl.proc_clocksync)
labels = inlet.info(5).get_channel_labels()

remaining, last_time = int(sys.argv[1]) if len(sys.argv) > 1 else 20, 0.0
while remaining:
    sample, stamp = inlet.pull_sample(timeout=10)
    if sample is None:
        sys.exit("The run has stopped.")
    state = dict(zip(labels, sample, strict=True))
    is_due = pylsl.local_clock() - stamp < MAX_AGE_S and stamp - last_time > MIN_INTERVAL_S
    if is_due and state["gate_open"] and state["alpha_side"] == 1:
        # Start the sound and send its trigger here.
        print(f"present: the forecast is {state['alpha_forecast']:.1f} uV")
        remaining, last_time = remaining - 1, stamp
