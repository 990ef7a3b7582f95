"""The mathematics of Phasewatch, on arrays: no files, threads, LSL or Qt."""
