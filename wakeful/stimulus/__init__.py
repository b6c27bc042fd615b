"""The gate, the scheduler, and the audio, serial and LSL outputs."""
