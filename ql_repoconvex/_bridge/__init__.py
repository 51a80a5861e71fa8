"""How a curve written in Python reaches QuantLib's C++. docs/contributing.md maps these files.

Each device here says what goes wrong without it, and names its test. Most of those tests are in
tests/bridge/. The values that engines see are guarded by tests/curves/test_engines.py. A moving evaluation
date is guarded by tests/curves/test_desk_engines.py alone, which must also be run on QuantLib 1.36.
"""
